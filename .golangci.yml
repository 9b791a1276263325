version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        # Messages to a terminal. Files are written through internal/durable, which is checked.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: unused-parameter
        - name: var-naming
    depguard:
      # The import table of docs/architecture.md. A rule denies the whole module but for what it allows.
      rules:
        independent:
          list-mode: lax
          files: ["${base-path}/audit/**", "!$test"]
          allow: [github.com/runtower/runtower/audit, github.com/runtower/runtower/internal]
          deny: &module
            - {pkg: github.com/runtower/runtower, desc: "see the import table in docs/architecture.md"}
            - {pkg: github.com/runtower/runtower/internal/cli, desc: "wiring sits above every package"}
            - {pkg: github.com/runtower/runtower/internal/appliance, desc: "wiring sits above every package"}
            - {pkg: github.com/runtower/runtower/internal/orchestrator, desc: "the orchestrator is spawned, never imported"}
            - {pkg: github.com/spf13, desc: "packages take plain options"}
        authn:
          list-mode: lax
          files: ["${base-path}/authn/**", "!$test"]
          allow: [github.com/runtower/runtower/authn, github.com/runtower/runtower/internal]
          deny: *module
        tlsca:
          list-mode: lax
          files: ["${base-path}/tlsca/**", "!$test"]
          allow: [github.com/runtower/runtower/tlsca, github.com/runtower/runtower/internal]
          deny: *module
        otlpgw:
          list-mode: lax
          files: ["${base-path}/otlpgw/**", "!$test"]
          allow: [github.com/runtower/runtower/otlpgw, github.com/runtower/runtower/internal]
          deny: *module
        runbundle:
          list-mode: lax
          files: ["${base-path}/runbundle/**", "!$test"]
          allow: [github.com/runtower/runtower/runbundle, github.com/runtower/runtower/internal]
          deny: *module
        plans:
          list-mode: lax
          files: ["${base-path}/plans/**", "!$test"]
          allow: [github.com/runtower/runtower/plans, github.com/runtower/runtower/runbundle, github.com/runtower/runtower/internal]
          deny: *module
        artifacts:
          list-mode: lax
          files: ["${base-path}/artifacts/**", "!$test"]
          allow: [github.com/runtower/runtower/artifacts, github.com/runtower/runtower/runbundle, github.com/runtower/runtower/internal]
          deny: *module
        ingress:
          list-mode: lax
          files: ["${base-path}/controlplane/ingress/**", "!$test"]
          allow: [github.com/runtower/runtower/controlplane/ingress, github.com/runtower/runtower/tlsca, github.com/runtower/runtower/internal]
          deny: *module
        controlplane:
          list-mode: lax
          files: ["${base-path}/controlplane/**", "!$test"]
          deny:
            - {pkg: github.com/runtower/runtower/internal/orchestrator, desc: "the orchestrator is spawned, never imported"}
            - {pkg: github.com/runtower/runtower/internal/cli, desc: "wiring sits above every package"}
            - {pkg: github.com/runtower/runtower/internal/appliance, desc: "wiring sits above every package"}
            - {pkg: github.com/spf13/cobra, desc: "packages take plain options"}
        orchestrator:
          list-mode: lax
          files: ["${base-path}/internal/orchestrator/**", "!$test"]
          allow:
            - github.com/runtower/runtower/runbundle
            - github.com/runtower/runtower/plans
            - github.com/runtower/runtower/artifacts
            - github.com/runtower/runtower/otlpgw
            - github.com/runtower/runtower/internal
          deny:
            - {pkg: github.com/runtower/runtower, desc: "internal/cli hands the orchestrator what it needs from above"}
            - {pkg: github.com/spf13, desc: "packages take plain options"}
        cmd:
          list-mode: strict
          files: ["${base-path}/cmd/**"]
          allow: [$gostd, github.com/runtower/runtower/internal/cli]
        examples:
          list-mode: lax
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - {pkg: github.com/runtower/runtower/internal, desc: "examples use only what embedders can"}
  exclusions:
    rules:
      # Closing what was only read, or was synced before, has nothing to report.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\(\)$'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/runtower/runtower]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
  relative-path-mode: cfg
