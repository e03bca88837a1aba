# Retrains the shipped policy for the objective running-time.
format: 1
plant: lines
settings: {objective: running-time}
train:
  instances: {generator: monthly}
  steps: 3_000_000
  threads: 1
  validation_instances: 64
  validations: 3
  network: {width: 32, prior: 4}
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.9
    entropy: 0.01
compare:
  instances: {generator: monthly, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
