# Retrains the shipped policy for the disturbed job shop.
format: 1
plant: jobshop
settings: {disruptions: on}
train:
  start: ppo:calm
  instances: {generator: random}
  minutes: 12
  steps: 100_000_000
  threads: 1
  validation_instances: 2048
  validations: 6
  candidates: 6
  imitation: {states: 100_000_000, share: 0.65, horizon: 24, reuse: 3, learning_rate: 0.001}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1, gae_lambda: 0.95, minibatch: 2048}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:calm, ppo:trained]
  pictures: 3
