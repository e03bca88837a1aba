# Retrains the shipped policy for disturbed lines and the objective running-time.
format: 1
plant: lines
settings: {objective: running-time, disruptions: on}
train:
  instances: {generator: monthly}
  steps: 700_000
  threads: 1
  validation_instances: 48
  validations: 3
  start: ppo:undisturbed
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.9
    entropy: 0.01
compare:
  instances: {generator: monthly, count: 100}
  methods: [greedy, ppo:undisturbed, ppo:trained]
  pictures: 3
