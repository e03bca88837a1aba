# Retrains the shipped policy for the job shop's makespan.
format: 1
plant: jobshop
settings: {objective: makespan}
train:
  start: ppo:jobshop-base
  instances:
    - {generator: classic, count: 4, options: {jobs: [10, 30], machines: [10, 20]}}
    - {generator: classic, options: {jobs: [15, 22], machines: [15, 20]}}
    - {generator: classic, options: {jobs: [30, 50], machines: [15, 20]}}
    - {generator: classic, options: {jobs: [15, 40], machines: [10, 20], two_stage: 1}}
    - {generator: classic, count: 12, options: {machines: [5, 15], flexibility: [0.005, 0.5]}}
    - {generator: random, count: 16}
    - {generator: random, options: {operations: [15, 25], flow_through: 0}}
    - {generator: wide, count: 2}
    - {generator: cnc}
    - {generator: workshop, count: 3}
  steps: 26_000_000
  repeats: 12
  validation_instances: 1024
  validations: 4
  ppo:
    rollout: 192
    minibatch: 6144
    epochs: 1
    learning_rate: 0.0018
    entropy: 0.01
    final_entropy: 0.003
    gae_lambda: 0.985
    final_gae_lambda: 0.998
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
