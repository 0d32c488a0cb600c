# A job that builds the wheel and runs it on serverless compute; see docs/databricks.md.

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
  max_chunk_edges:
    description: Keeps a Python worker under serverless's 1 GB; integer ids allow 1000000
    default: "500000"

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
              - --max-chunk-edges=${var.max_chunk_edges}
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
