def test_the_winner_runs_from_another_folder_with_its_values_as_spelled(lab):
    lab.write(
        "solver", '#!/bin/sh\necho "$@" >> "$(dirname "$0")/log"\n[ "$1 $2" = "NO 0.10" ] && echo 1 || echo 2'
    )
    lab.write("a.tsp", "")
    config = """
        algorithm:
          command: ./solver {mode} {tol} --depth {depth} {instance}
        instances: [a.tsp]
        parameters:
          mode: [yes, NO]
          tol: [0.5, 0.10]
          depth: {values: [1, 2], when: mode == "yes"}
        budget: {runs: 9, timeout: 1m}
        tuner: grid
    """
    lab.write("c.yaml", config)
    lab.run()
    assert "config that was tuned" in lab.tool("report", "best", "out.h5", "-o", "c.yaml", status=2).stderr
    lab.tool("report", "best", "out.h5", "-o", "new/winner.yaml")
    lab.tool("run", "new/winner.yaml", "-o", "winner.h5")
    assert lab.lines("log")[6:] == [f"NO 0.10 {lab.folder / 'a.tsp'}"]


def test_a_built_in_algorithm_gets_the_winner_beside_its_name(lab):
    parameters = {"population_size": [20, 400], "dummy": [1, 2]}
    lab.config(
        problem="sphere",
        algorithm="ga",
        parameters=parameters,
        budget=400,
        tuner={"name": "factorial", "replicates": 3},
    )
    lab.run()
    text = lab.tool("report", "best", "out.h5", "--format", "yaml").stdout
    assert "algorithm:\n  name: ga\n  population_size: 20\n" in text and "dummy" not in text
    assert "full factorial" in lab.tool("report", "aliases", "out.h5").stdout


def test_null_lists_steps_and_held_values_reach_the_function_and_the_winner(lab):
    solver = """
        def solve(layers, batch, held, depth=3):
            layers.append(held)
            return abs(sum(layers) - 130) + abs(batch - 48) + (0.1 if depth is None else 10 / depth)
    """
    config = """
        algorithm: {python: "solver.py:solve"}
        parameters:
          depth: [null, 3, 6]
          layers: [[32], [64, 64]]
          batch: {low: 16, high: 128, step: 16, type: int}
          held: {low: 2, high: 2}
        tuner: grid
    """
    lab.write("solver.py", solver)
    lab.write("c.yaml", config)
    lab.run()
    assert set(lab.column("param.batch")) == {str(16 * n) for n in range(1, 9)}
    assert set(lab.column("param.layers")) == {"[32]", "[64, 64]"} and "null" in lab.column("param.depth")
    lab.tool("report", "best", "out.h5", "-o", "winner.yaml")
    lab.tool("run", "winner.yaml", "-o", "winner.h5", "-j", 1)
    assert set(lab.column("value", out="winner.h5")) == {"0.1"}


def test_a_null_default_is_validated_against_and_a_command_still_gets_it(lab):
    lab.write("solver", '#!/bin/sh\n[ "$1" = null ] && echo 0 || echo 2')
    parameters = {"depth": {"values": [None, 3, 6], "default": None}}
    algorithm = {"command": "./solver {depth}"}
    lab.config(algorithm=algorithm, parameters=parameters, tuner="sequential", budget={"runs": 30})
    lab.run()
    assert lab.column("against", "validation") == ["default"]
    assert '{depth: "null"}' in lab.tool("report", "best", "out.h5", "--format", "yaml").stdout
