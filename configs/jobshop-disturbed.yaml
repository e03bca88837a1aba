# Retrains the shipped policy for the disturbed job shop.
format: 1
plant: jobshop
settings: {disruptions: on}
train:
  start: ppo:calm
  instances: {generator: random}
  minutes: 4
  steps: 100_000_000
  threads: 1
  validation_instances: 1024
  validations: 8
  candidates: 6
  imitation: {states: 100_000_000, share: 0.6, horizon: 30, reuse: 3, learning_rate: 0.001}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1, gae_lambda: 0.95, minibatch: 2048}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:calm, ppo:trained]
  pictures: 3
