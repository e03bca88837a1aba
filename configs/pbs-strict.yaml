# Retrains the shipped policy for the store under the strict rules.
format: 1
plant: pbs
settings: {rules: strict}
train:
  instances: {generator: day}
  steps: 2_500_000
  validation_instances: 48
  validations: 3
  repeats: 4
  network: {width: 32, prior: 4}
  ppo:
    rollout: 64
    minibatch: 2048
    epochs: 1
    learning_rate: 0.006
    gae_lambda: 0.9
    entropy: 0.01
    final_entropy: 0.002
compare:
  instances: {generator: day, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
