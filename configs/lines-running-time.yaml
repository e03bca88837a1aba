# Retrains the shipped policy for the objective running-time.
format: 1
plant: lines
settings: {objective: running-time}
train:
  instances: {generator: monthly}
  minutes: 4
  steps: 100_000_000
  threads: 1
  validation_instances: 256
  validations: 10
  imitation: {states: 100_000_000, share: 0.8, horizon: 30}
  ppo: {learning_rate: 0.0003, entropy: 0}
compare:
  instances: {generator: monthly, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
