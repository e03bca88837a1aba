# Train a policy for the objective weighted-tardiness, then compare on unseen instances.
format: 1
plant: lines
settings: {objective: weighted-tardiness}
train:
  instances: {generator: assembly}
  steps: 3_000_000
compare:
  instances: {generator: assembly, count: 100}
  methods: [greedy, ppo:trained]
