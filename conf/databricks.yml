# Two jobs that build the wheel and run it on serverless compute; see docs/guides/databricks.md.
# A task's `parameters` are the command line. From this folder:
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
  pairs:
    description: For the nightly job, a table or view of the pairs to score tonight
    default: ${var.edges}_to_score
  events:
    description: For the nightly job, a table or view of the last day's signed events
    default: ${var.edges}_of_last_day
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
      environments: &environments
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

    # Before its first night, run `fit --time` with --out FOLDER/model. Each task may be retried.
    nightly:
      name: signedspark nightly
      environments: *environments
      max_concurrent_runs: 1
      schedule:
        quartz_cron_expression: 0 0 2 * * ?
        timezone_id: UTC
      parameters:
        - name: day
          default: "{{job.trigger.time.iso_date}}"
      tasks:
        - task_key: score
          environment_key: signedspark
          max_retries: 2
          python_wheel_task:
            package_name: signedspark
            entry_point: signedspark
            parameters:
              - score
              - ${var.folder}/model
              - table:${var.pairs}
              - --top=100
              - --out-tables=${var.out_tables}_nightly
              - --out-partition=night={{job.parameters.day}}
              - --out=${var.folder}/scores/{{job.parameters.day}}
              - --engine=spark
              - --task-memory=${var.task_memory}
              - --scratch=${var.folder}/scratch
              - --overwrite
        - task_key: check
          depends_on:
            - task_key: score
          environment_key: signedspark
          max_retries: 2
          python_wheel_task:
            package_name: signedspark
            entry_point: signedspark
            parameters:
              - evaluate
              - table:${var.events}
              - --model=${var.folder}/model
              - --out=${var.folder}/checks/{{job.parameters.day}}
              - --engine=spark
              - --task-memory=${var.task_memory}
              - --scratch=${var.folder}/scratch
              - --overwrite
        - task_key: update
          depends_on:
            - task_key: check
          environment_key: signedspark
          max_retries: 2
          python_wheel_task:
            package_name: signedspark
            entry_point: signedspark
            parameters:
              - update
              - ${var.folder}/model
              - table:${var.events}
              - --out=${var.folder}/model
              - --engine=spark
              - --task-memory=${var.task_memory}
              - --scratch=${var.folder}/scratch
              - --overwrite

targets:
  dev:
    mode: development
    default: true
    presets:
      # Serverless would otherwise keep an earlier wheel of the same version.
      artifacts_dynamic_version: true
