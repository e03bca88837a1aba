# Chen Shengkai's (2014) study of just-in-time: order books of 7 sizes, 5 to 7 lines, 3 due weights.
# The thesis has one order book of each size. For those, write `instances: assembly/*` and drop `orders`.
format: 1
plant: lines
settings: {objective: just-in-time}
compare:
  instances: {generator: assembly, count: 10}
  sweep:
    orders: [20, 30, 50, 100, 200, 500, 1000]
    lines: [5, 6, 7]
    due_weight: [0.4, 0.5, 0.6]
  methods: [atcs, cyc-atcs, cyc-tabu, vvt, greedy, ppo, sa]
  time_limit: 0.2
  pictures: 0
