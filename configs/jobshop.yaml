# Retrains the shipped policy for the job shop's makespan.
format: 1
plant: jobshop
train:
  instances:
    - {generator: classic, count: 4, options: {jobs: [10, 30], machines: [10, 20]}}
    - {generator: classic, options: {jobs: [30, 50], machines: [15, 20]}}
    - {generator: classic, options: {jobs: [15, 40], machines: [10, 20], two_stage: 1}}
    - {generator: classic, count: 8, options: {machines: [5, 15], flexibility: [0.005, 0.5]}}
    - {generator: random, count: 12}
    - {generator: random, options: {operations: [15, 25], flow_through: 0}}
    - {generator: wide, count: 2}
    - {generator: cnc}
  minutes: 21
  steps: 2_000_000_000
  threads: 1
  validation_instances: 1024
  validations: 6
  network: {width: 64, prior: 4}
  ppo: {rollout: 192, minibatch: 4096, epochs: 1, learning_rate: 0.004, entropy: 0.005, gae_lambda: 0.97}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
