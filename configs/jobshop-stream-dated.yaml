# Rules against the policy on streams of jobs: weighted tardiness with tight and with loose due dates.
format: 1
plant: jobshop
settings: {objective: weighted-tardiness}
compare:
  instances: {generator: stream, count: 50, options: {scenario: dated}}
  sweep:
    due_factor: [1.5, 4]
    load: [0.85, 0.95]
  methods: [atc, covert, greedy, ppo]
  reference: atc
  pictures: 0
