# Trains the shipped policy for weighted-tardiness further, on disturbed days.
format: 1
plant: lines
settings: {objective: weighted-tardiness, disruptions: on}
train:
  instances: {generator: assembly}
  steps: 800_000
  threads: 1
  validation_instances: 192
  validations: 3
  start: ppo:undisturbed
  ppo:
    rollout: 32
    minibatch: 1024
    epochs: 1
    learning_rate: 0.012
    gae_lambda: 0.7
    entropy: 0.01
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:undisturbed, ppo:trained]
  pictures: 3
