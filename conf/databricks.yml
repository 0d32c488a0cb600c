# A job that builds the wheel and runs it on serverless compute; see docs/guides/databricks.md.
# The task's `parameters` are the command line. From this folder:
#   export BUNDLE_VAR_edges=main.trust.ratings BUNDLE_VAR_out_tables=main.trust.trial
#   export BUNDLE_VAR_folder=/Volumes/main/trust/work
#   databricks bundle deploy && databricks bundle run evaluate

bundle:
  name: signedspark

sync:
  paths: [..]

variables:
  edges:
    description: The table of signed edges, as catalog.schema.name
  out_tables:
    description: The prefix of the tables to write, as catalog.schema.name
  folder:
    description: A folder in a volume, for the report and for scratch data
  task_memory:
    description: The most that a Python worker may hold; serverless kills one at 1 GB
    default: 900MB

artifacts:
  wheel:
    type: whl
    path: ..
    build: python3 -m pip wheel --no-deps --wheel-dir dist .

resources:
  jobs:
    evaluate:
      name: signedspark evaluate
      environments:
        - environment_key: signedspark
          spec:
            environment_version: "2"
            dependencies:
              - ../dist/*.whl
      tasks:
        - task_key: evaluate
          environment_key: signedspark
          python_wheel_task:
            package_name: signedspark
            entry_point: signedspark
            parameters:
              - evaluate
              - table:${var.edges}
              - --task-memory=${var.task_memory}
              - --out-tables=${var.out_tables}
              - --out=${var.folder}/evaluation
              - --scratch=${var.folder}/scratch
              - --overwrite

targets:
  dev:
    mode: development
    default: true
    presets:
      # Serverless would otherwise keep an earlier wheel of the same version.
      artifacts_dynamic_version: true
