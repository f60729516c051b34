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
