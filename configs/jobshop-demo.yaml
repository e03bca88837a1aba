# Train for a minute, then compare with the rules on unseen generated shops.
format: 1
plant: jobshop
cores: 1  # `make demo` runs two configs side by side
train:
  minutes: 1
  steps: 100_000_000
  validations: 10
  validation_instances: 512
  ppo: {epochs: 1, gae_lambda: 0.97}
compare:
  instances: {generator: random, count: 100}
  methods: [random, fifo, spt, mor, mwkr, greedy, ppo:trained, ppo, tabu]
  time_limit: 0.05
  pictures: 3
