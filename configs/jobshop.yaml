# Retrains the shipped policy for the job shop.
format: 1
plant: jobshop
train:
  instances:
    - {generator: random, count: 5}
    - {generator: random, count: 2, options: {flow_through: 1, jobs: [10, 24], machines: [5, 15]}}
    - {generator: cnc}
  minutes: 17
  steps: 100_000_000
  threads: 1
  candidates: 6
  validation_instances: 2048
  validations: 10
  imitation: {states: 100_000_000, share: 0.4, horizon: 50, reuse: 4}
  ppo: {learning_rate: 0.0005, entropy: 0, epochs: 1, gae_lambda: 0.95, minibatch: 2048}
compare:
  instances: {generator: random, count: 100}
  methods: [greedy, ppo:trained]
  pictures: 3
