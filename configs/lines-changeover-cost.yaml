# Retrains the shipped policy for the objective changeover-cost.
format: 1
plant: lines
settings: {objective: changeover-cost}
train:
  instances: {generator: plastics}
  minutes: 4
  steps: 100_000_000
  threads: 1
  validation_instances: 256
  validations: 8
  candidates: 12
  imitation: {states: 100_000_000, share: 0.75, horizon: 25}
  ppo: {learning_rate: 0.0003, entropy: 0}
compare:
  instances: {generator: plastics, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
