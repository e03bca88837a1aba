# Trains the job shop's shipped policy further, on disturbed days.
format: 1
plant: jobshop
settings: {disruptions: on}
train:
  start: ppo:undisturbed
  instances: {generator: random}
  minutes: 5
  steps: 100_000_000
  threads: 1
  validation_instances: 1024
  validations: 5
  ppo: {learning_rate: 0.001, entropy: 0.01, epochs: 1, gae_lambda: 0.98, minibatch: 4096}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:undisturbed, ppo:trained]
  pictures: 3
