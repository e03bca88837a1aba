# Retrains the shipped policy for the objective just-in-time.
format: 1
plant: lines
settings: {objective: just-in-time}
train:
  instances: {generator: assembly}
  steps: 500_000
  threads: 1
  validation_instances: 96
  validations: 3
  network: {width: 32, prior: 4}
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.8
    entropy: 0.01
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
