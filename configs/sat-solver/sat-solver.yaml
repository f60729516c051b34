# Make a solver faster: 36 options of the SAT solver CaDiCaL, on generated formulas (needs `cadical`)
seed: 1
algorithm:
  command: >-
    ./solve.sh {bits} {instance} --seed={seed}
    --phase={phase} --forcephase={forcephase} --reverse={reverse} --score={score}
    --scorefactor={scorefactor} --bumpreason={bumpreason} --bumpreasondepth={bumpreasondepth}
    --target={target} --rephase={rephase} --rephaseint={rephaseint} --walk={walk}
    --restart={restart} --restartint={restartint} --restartmargin={restartmargin} --stabilize={stabilize}
    --stabilizeonly={stabilizeonly} --stabilizeint={stabilizeint} --chrono={chrono}
    --minimize={minimize} --shrink={shrink} --eagersubsume={eagersubsume} --reduceint={reduceint}
    --reducetarget={reducetarget} --reducetier1glue={reducetier1glue} --reducetier2glue={reducetier2glue}
    --elim={elim} --elimint={elimint} --elimrounds={elimrounds} --elimboundmax={elimboundmax}
    --elimxors={elimxors} --subsume={subsume} --subsumeint={subsumeint} --vivify={vivify} --probe={probe}
    --probeint={probeint} --ternary={ternary}
  fixed: {bits: 28}  # two more make a formula about twice as hard
  exit_statuses: [20]  # unsatisfiable, as all these formulas are; for formulas of your own add 10, satisfiable
instances: [
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29,
  30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40]
test_instances: [
  101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112, 113, 114, 115, 116, 117, 118, 119, 120]
goal: {minimize: cpu_seconds, timeout_penalty: 10}
budget: {time: 3m, timeout: 3s}
tuner: sequential
parameters:  # the defaults are those of `cadical --help`
  # Decisions
  phase: {values: [false, true], default: true}
  forcephase: {values: [false, true], default: false}
  reverse: {values: [false, true], default: false}
  score: {values: [false, true], default: true}
  scorefactor: {low: 500, high: 1000, type: int, default: 950, when: score}
  bumpreason: {values: [false, true], default: true}
  bumpreasondepth: {low: 1, high: 3, type: int, default: 1, when: bumpreason}
  target: {values: [0, 1, 2], default: 1}
  rephase: {values: [false, true], default: true}
  rephaseint: {low: 10, high: 100000, type: int, log: true, default: 1000, when: rephase}
  walk: {values: [false, true], default: true, when: rephase}
  # Restarts and backtracking
  restart: {values: [false, true], default: true}
  restartint: {low: 1, high: 1000, type: int, log: true, default: 2, when: restart}
  restartmargin: {low: 0, high: 100, type: int, default: 10, when: restart}
  stabilize: {values: [false, true], default: true}
  stabilizeonly: {values: [false, true], default: false, when: stabilize}
  stabilizeint: {low: 10, high: 100000, type: int, log: true, default: 1000, when: stabilize and not stabilizeonly}
  chrono: {values: [0, 1, 2], default: 1}
  # Learned clauses
  minimize: {values: [false, true], default: true}
  shrink: {values: [0, 1, 2, 3], default: 3}
  eagersubsume: {values: [false, true], default: true}
  reduceint: {low: 10, high: 10000, type: int, log: true, default: 300}
  reducetarget: {low: 10, high: 100, type: int, default: 75}
  reducetier1glue: {low: 1, high: 8, type: int, log: true, default: 2}
  reducetier2glue: {low: 2, high: 30, type: int, log: true, default: 6}
  # Simplification
  elim: {values: [false, true], default: true}
  elimint: {low: 10, high: 100000, type: int, log: true, default: 2000, when: elim}
  elimrounds: {low: 1, high: 16, type: int, log: true, default: 2, when: elim}
  elimboundmax: {low: 1, high: 256, type: int, log: true, default: 16, when: elim}
  elimxors: {values: [false, true], default: true, when: elim}
  subsume: {values: [false, true], default: true}
  subsumeint: {low: 100, high: 100000, type: int, log: true, default: 10000, when: subsume}
  vivify: {values: [false, true], default: true, when: subsume}
  probe: {values: [false, true], default: true}
  probeint: {low: 50, high: 100000, type: int, log: true, default: 5000, when: probe}
  ternary: {values: [false, true], default: true, when: probe}
