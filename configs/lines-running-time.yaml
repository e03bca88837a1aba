# Train a policy for the objective running-time, then compare on unseen instances.
format: 1
plant: lines
settings: {objective: running-time}
train:
  instances: {generator: monthly}
  steps: 3_000_000
compare:
  instances: {generator: monthly, count: 100}
  methods: [greedy, ppo:trained]
