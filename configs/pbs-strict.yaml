# Retrains the shipped policy for the store under the strict rules.
format: 1
plant: pbs
settings: {rules: strict}
train:
  instances: {generator: day}
  steps: 600_000
  threads: 1
  validation_instances: 16
  validations: 3
  repeats: 4
  network: {width: 32, prior: 4}
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.9
    entropy: 0.01
compare:
  instances: {generator: day, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
