# Trains the strict store's shipped policy further, on disturbed days.
format: 1
plant: pbs
settings: {rules: strict, disruptions: on}
train:
  instances: {generator: day}
  steps: 600_000
  threads: 1
  validation_instances: 24
  validations: 3
  start: ppo:undisturbed
  repeats: 4
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.9
    entropy: 0.01
compare:
  instances: {generator: day, count: 100}
  methods: [greedy, ppo:undisturbed, ppo:trained]
  pictures: 3
