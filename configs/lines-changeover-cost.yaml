# Train a policy for the objective changeover-cost, then compare on unseen instances.
format: 1
plant: lines
settings: {objective: changeover-cost}
train:
  instances: {generator: plastics}
  steps: 3_000_000
compare:
  instances: {generator: plastics, count: 100}
  methods: [greedy, ppo:trained]
