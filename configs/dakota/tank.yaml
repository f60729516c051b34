# Imported from Dakota: tank.in
#
# What differs from Dakota:
# - tank.in, line 3: `auto` takes the place of coliny_cobyla

problem:
  command: [./tank_driver.sh, "{PARAMETERS}", "{RESULTS}"]
  dakota:
    responses: [area, volume]
    parameters_file: params.in
    results_file: results.out
    # As in Dakota. Without this, an exit status other than 0 fails the call.
    any_exit_status: true
  variables:
    radius: {low: 0.2, high: 2.0, default: 1.2}
    height: {low: 0.2, high: 4.0, default: 1.5}

goal:
  minimize: area
  subject_to: ["volume >= 2"]

budget:
  evaluations: 25

# Evaluations at once.
jobs: 1
