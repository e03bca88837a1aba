# Retrains the shipped policy for disturbed lines and the objective weighted-tardiness.
format: 1
plant: lines
settings: {objective: weighted-tardiness, disruptions: on}
train:
  start: ppo:calm
  instances: {generator: assembly}
  minutes: 3
  steps: 100_000_000
  threads: 1
  validation_instances: 512
  validations: 8
  imitation: {states: 100_000_000, share: 0.6, horizon: 1000, reuse: 4, learning_rate: 0.001}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1}
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:calm, ppo:trained]
  pictures: 3
