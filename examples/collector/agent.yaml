# Ships log files from a lab host. Lay it over the file that "runtower-cert issue" wrote:
#
#   otelcol-contrib --config certs/otelcol.yaml --config agent.yaml
receivers:
  file_log: # older Collectors call this type "filelog"
    include:
      - /tmp/runtower-sample-*/*.log # where the sample plans write
      - /var/log/auth.log
    include_file_path: true
    start_at: end

service:
  pipelines:
    logs/files: {receivers: [file_log], exporters: [otlp_grpc/runtower]}
