# Retrains the shipped policy for the store under the free rules.
format: 1
plant: pbs
settings: {rules: free}
train:
  instances: {generator: day}
  minutes: 7
  steps: 100_000_000
  threads: 1
  candidates: 6
  validation_instances: 192
  validations: 8
  imitation: {states: 100_000_000, share: 0.75, horizon: 8, reuse: 4}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1}
compare:
  instances: {generator: day, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
