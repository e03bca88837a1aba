# Retrains the shipped policy for the objective changeover-cost.
format: 1
plant: lines
settings: {objective: changeover-cost}
train:
  instances: {generator: plastics}
  steps: 600_000
  threads: 1
  validation_instances: 96
  validations: 3
  network: {width: 32, prior: 4}
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.95
    entropy: 0.01
compare:
  instances: {generator: plastics, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
