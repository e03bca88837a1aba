# Retrains the shipped policy for the objective late-orders.
format: 1
plant: lines
settings: {objective: late-orders}
train:
  instances: [{generator: plastics, count: 9}, {generator: assembly}]
  steps: 2_500_000
  validation_instances: 512
  validations: 3
  network: {width: 32, prior: 4}
  ppo:
    rollout: 64
    minibatch: 2048
    epochs: 1
    learning_rate: 0.006
    gae_lambda: 0.93
    entropy: 0.01
    final_entropy: 0.002
compare:
  instances: {generator: plastics, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
