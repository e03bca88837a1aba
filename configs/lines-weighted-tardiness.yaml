# Retrains the shipped policy for the objective weighted-tardiness.
format: 1
plant: lines
settings: {objective: weighted-tardiness}
train:
  instances: [{generator: assembly, count: 3}, {generator: sequenced}]
  minutes: 3
  steps: 100_000_000
  threads: 1
  validation_instances: 256
  validations: 10
  imitation: {states: 100_000_000, share: 0.8, horizon: 1000}
  ppo: {learning_rate: 0.0003, entropy: 0}
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
