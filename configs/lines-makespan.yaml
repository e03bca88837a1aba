# Train a policy for the objective makespan, then compare on unseen instances.
format: 1
plant: lines
settings: {objective: makespan}
train:
  instances: {generator: unrelated}
  steps: 3_000_000
compare:
  instances: {generator: unrelated, count: 100}
  methods: [greedy, ppo:trained]
