# Retrains the shipped policy for the objective just-in-time.
format: 1
plant: lines
settings: {objective: just-in-time}
train:
  instances: {generator: assembly}
  minutes: 3
  steps: 100_000_000
  threads: 1
  validation_instances: 256
  validations: 10
  imitation: {states: 100_000_000, share: 0.6, horizon: 1000}
  ppo: {learning_rate: 0.001, entropy: 0}
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
