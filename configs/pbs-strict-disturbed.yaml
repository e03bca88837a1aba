# Retrains the shipped policy for the disturbed store under the strict rules.
format: 1
plant: pbs
settings: {rules: strict, disruptions: on}
train:
  start: ppo:calm
  instances: {generator: day}
  minutes: 6
  steps: 100_000_000
  threads: 1
  validation_instances: 192
  validations: 8
  candidates: 6
  imitation: {states: 100_000_000, share: 0.6, horizon: 8, reuse: 4, learning_rate: 0.002}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1}
compare:
  instances: {generator: day, count: 100}
  methods: [greedy, ppo:calm, ppo:trained]
  pictures: 3
