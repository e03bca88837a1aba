# Retrains the shipped policy for the objective makespan.
format: 1
plant: lines
settings: {objective: makespan}
train:
  instances: {generator: unrelated}
  minutes: 3
  steps: 100_000_000
  threads: 1
  validation_instances: 256
  validations: 10
  imitation: {states: 100_000_000, share: 0.7, horizon: 1000}
  ppo: {learning_rate: 0.001, entropy: 0}
compare:
  instances: {generator: unrelated, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
