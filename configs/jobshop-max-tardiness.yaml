# Retrains the shipped policy for the job shop's objective max-tardiness.
format: 1
plant: jobshop
settings: {objective: max-tardiness}
train:
  instances:
    - {generator: workshop, count: 5}
    - {generator: workshop, options: {classic: 1, machines: [5, 15]}}
  steps: 26_000_000
  validation_instances: 1024
  validations: 3
  network: {prior: 4}
  ppo:
    rollout: 96
    minibatch: 3072
    epochs: 1
    learning_rate: 0.004
    entropy: 0.015
    final_entropy: 0.002
    gae_lambda: 0.975
    final_gae_lambda: 0.996
compare:
  instances: {generator: workshop, count: 100}
  methods: [atcs, greedy, ppo:trained]
  pictures: 3
