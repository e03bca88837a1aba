# Retrains the shipped policy for the job shop's objective late-jobs.
format: 1
plant: jobshop
settings: {objective: late-jobs}
train:
  start: ppo:jobshop-weighted-tardiness
  instances:
    - {generator: workshop, count: 5}
    - {generator: workshop, options: {classic: 1, machines: [5, 15]}}
  steps: 7_000_000
  validation_instances: 768
  validations: 2
  ppo:
    rollout: 96
    minibatch: 3072
    epochs: 1
    learning_rate: 0.0025
    entropy: 0.01
    final_entropy: 0.002
    gae_lambda: 0.98
    final_gae_lambda: 0.996
compare:
  instances: {generator: workshop, count: 100}
  methods: [atcs, greedy, ppo:trained]
  pictures: 3
