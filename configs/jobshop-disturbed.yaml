# Retrains the shipped policy for the disturbed job shop.
format: 1
plant: jobshop
settings: {disruptions: on}
train:
  start: ppo:undisturbed
  instances: {generator: random}
  minutes: 8
  steps: 100_000_000
  threads: 1
  validation_instances: 2048
  validations: 5
  candidates: 6
  ppo: {learning_rate: 0.0002, entropy: 0, epochs: 1, gae_lambda: 0.9, minibatch: 4096}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:undisturbed, ppo:trained]
  pictures: 3
