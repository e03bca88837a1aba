# Retrains the shipped policy for the job shop's objective max-tardiness.
format: 1
plant: jobshop
settings: {objective: max-tardiness}
train:
  start: ppo:jobshop-weighted-tardiness
  instances:
    - {generator: workshop, count: 3}
    - {generator: workshop, options: {classic: 1, machines: [5, 15]}}
  minutes: 1.2
  steps: 2_000_000_000
  threads: 1
  validation_instances: 384
  validations: 3
  ppo: {rollout: 64, minibatch: 2048, epochs: 1, learning_rate: 0.0015, entropy: 0.02, gae_lambda: 1}
compare:
  instances: {generator: workshop, count: 100}
  methods: [atcs, greedy, ppo:trained]
  pictures: 3
