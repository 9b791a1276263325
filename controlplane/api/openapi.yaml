# Tests hold this against the operation table (openapi_test.go) and against real answers (internal/e2e).
openapi: "3.1.0"
info:
  title: Runtower
  version: "1"
  description: >-
    The API behind the console. Times are RFC 3339 in UTC. A body is JSON of at most 8 MiB, and an unknown field in it
    is refused. Answers may gain fields. Each answer has X-Request-ID, and each GET route also takes HEAD.
    `x-operations` lists the rules behind a route: the capability that it needs, the action of its audit row, and its
    risk. With a second factor on, high risk needs a fresh code.
servers: [{url: /}]
security: [{token: []}, {login: []}]
tags: [{name: Appliance}, {name: Access}, {name: Plans}, {name: Runs}, {name: Evidence}, {name: Tower}]

paths:
  /healthz:
    get:
      operationId: health
      tags: [Appliance]
      summary: Tell whether the appliance is up
      x-operations: [{name: health.get, capability: public, risk: low}]
      security: []
      responses:
        "200": {description: It is., content: {application/json: {schema: {type: object, required: [status], properties: {status: {const: ok}}}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/status:
    get:
      operationId: getStatus
      tags: [Appliance]
      summary: Get the build, the gateway, the certificate and the disk
      x-operations: [{name: status.get, capability: read, risk: low}]
      responses:
        "200": {description: The appliance as the caller may see it., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/ca.pem:
    get:
      operationId: getCA
      tags: [Appliance]
      summary: Get the certificate of the console's CA
      x-operations: [{name: status.ca, capability: read, risk: low}]
      responses:
        "200": {description: In PEM form., content: {application/x-pem-file: {schema: {type: string}}}}
        "404": {$ref: "#/components/responses/Error", description: "`not_found`, if the operator provides the console's certificate."}
        default: {$ref: "#/components/responses/Error"}

  /api/metrics:
    get:
      operationId: getMetrics
      tags: [Appliance]
      summary: Scrape Prometheus metrics
      x-operations: [{name: metrics.get, capability: read, risk: low}]
      responses:
        "200": {description: In the text exposition format., content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/events:
    get:
      operationId: watchEvents
      tags: [Appliance]
      summary: Follow changes
      description: >-
        The events `run` ({run_id, state}), `export` (an Export), `pause` ({pause_id, control, active}), `gateway`
        ({up}) and `ingress` are hints to read again. There is no history. `signed_out` ends the stream.
      x-operations: [{name: events.watch, capability: read, risk: low}]
      responses:
        "200": {description: "Server-sent events, each with one line of JSON.", content: {text/event-stream: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/ui-manifest:
    get:
      operationId: getUIManifest
      tags: [Appliance]
      summary: Get what the caller may see and do
      x-operations: [{name: ui.manifest, capability: read, risk: low}]
      responses:
        "200": {description: Navigation and actions., content: {application/json: {schema: {$ref: "#/components/schemas/UIManifest"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/openapi.yaml:
    get:
      operationId: describeAPI
      tags: [Appliance]
      summary: Get this description
      x-operations: [{name: api.describe, capability: read, risk: low}]
      responses:
        "200": {description: OpenAPI 3.1., content: {application/yaml: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/settings:
    get:
      operationId: getSettings
      tags: [Appliance]
      summary: Get the UI settings
      x-operations: [{name: settings.get, capability: administer, risk: low}]
      responses:
        "200": {description: Their values and sources., content: {application/json: {schema: {$ref: "#/components/schemas/Settings"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: updateSettings
      tags: [Appliance]
      summary: Change UI settings
      description: A key that is left out stays as it is. What GET returned may be sent back.
      x-operations: [{name: settings.update, capability: administer, audit_action: settings.update, risk: high}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                ui: {$ref: "#/components/schemas/UISettings"}
                confirm: {type: boolean, description: Save an allowlist that shuts the caller out.}
      responses:
        "200": {description: The settings now in force., content: {application/json: {schema: {$ref: "#/components/schemas/Settings"}}}}
        "400": {$ref: "#/components/responses/Error", description: "`settings_invalid`"}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`"}
        "409": {$ref: "#/components/responses/Error", description: "`setting_locked`, `allowlist_lockout`"}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/methods:
    get:
      operationId: getLoginMethods
      tags: [Access]
      summary: Get the ways to sign in
      x-operations: [{name: auth.methods, capability: public, risk: low}]
      security: []
      responses:
        "200":
          description: Local accounts work with every provider.
          content: {application/json: {schema: {$ref: "#/components/schemas/LoginMethods"}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/login:
    post:
      operationId: login
      tags: [Access]
      summary: Sign in with a password
      x-operations: [{name: auth.login, capability: public, audit_action: auth.login, risk: medium}]
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [username, password]
              properties: {username: {type: string}, password: {type: string, format: password}}
      responses:
        "200":
          description: Signed in.
          headers: {Set-Cookie: {description: The `pa_session` cookie., schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        "401": {$ref: "#/components/responses/Error", description: "`auth_invalid_credentials`"}
        "429": {$ref: "#/components/responses/Error", description: Too many attempts. Retry-After says how long to wait.}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/sso/start:
    get:
      operationId: startSignOn
      tags: [Access]
      summary: Begin single sign-on
      x-operations: [{name: auth.sso_start, capability: public, risk: low}]
      security: []
      parameters:
        - {name: next, in: query, description: The page to open afterwards., schema: {type: string}}
        - {name: moved, in: query, description: Set by Runtower when it moves the browser to the callback's host., schema: {type: string}}
      responses:
        "303":
          description: To the provider, or for a browser to the sign-in page with an error.
          headers: {Location: {description: Where to go., schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/sso/callback:
    get:
      operationId: finishSignOn
      tags: [Access]
      summary: Finish single sign-on
      description: The provider sends the browser here.
      x-operations: [{name: auth.sso_callback, capability: public, audit_action: auth.login, risk: medium}]
      security: []
      parameters:
        - {name: code, in: query, schema: {type: string}}
        - {name: state, in: query, schema: {type: string}}
        - {name: iss, in: query, schema: {type: string}}
        - {name: error, in: query, schema: {type: string}}
      responses:
        "200":
          description: Signed in. The page moves on by itself.
          headers: {Set-Cookie: {description: The `pa_session` cookie., schema: {type: string}}}
          content: {text/html: {schema: {type: string}}}
        "303": {description: "For a browser, to the sign-in page with an error."}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/session:
    get:
      operationId: getSession
      tags: [Access]
      summary: Get who is calling
      x-operations: [{name: auth.session, capability: account, risk: low}]
      responses:
        "200": {description: The login or token., content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/logout:
    post:
      operationId: logout
      tags: [Access]
      summary: End this login
      x-operations: [{name: auth.logout, capability: account, audit_action: auth.logout, risk: low}]
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/step-up:
    post:
      operationId: stepUp
      tags: [Access]
      summary: Open high-risk operations for five minutes
      description: It takes an authenticator's code or a recovery code.
      x-operations: [{name: auth.step_up, capability: account, audit_action: auth.step_up, risk: medium}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/CodeRequest"}}}}
      responses:
        "200": {description: The code was right., content: {application/json: {schema: {$ref: "#/components/schemas/SecondFactor"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/mfa/enrolment:
    post:
      operationId: beginEnrolment
      tags: [Access]
      summary: Begin to enrol a second factor
      x-operations: [{name: mfa.begin, capability: account, audit_action: auth.mfa_enrolment_begun, risk: medium}]
      responses:
        "200": {description: What the authenticator needs., content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/mfa:
    post:
      operationId: enrol
      tags: [Access]
      summary: Finish enrolment with a first code
      x-operations: [{name: mfa.enrol, capability: account, audit_action: auth.mfa_enrolled, risk: medium}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/CodeRequest"}}}}
      responses:
        "200": {description: Enrolled., content: {application/json: {schema: {$ref: "#/components/schemas/RecoveryCodes"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/auth/mfa/recovery-codes:
    post:
      operationId: renewRecoveryCodes
      tags: [Access]
      summary: Replace the recovery codes
      x-operations: [{name: mfa.recovery_codes, capability: account, audit_action: auth.mfa_recovery_renewed, risk: high}]
      responses:
        "200": {description: The new ones., content: {application/json: {schema: {$ref: "#/components/schemas/RecoveryCodes"}}}}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`"}
        default: {$ref: "#/components/responses/Error"}

  /api/tokens:
    get:
      operationId: listTokens
      tags: [Access]
      summary: List the caller's tokens
      x-operations: [{name: tokens.list, capability: account, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/TokenList"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createToken
      tags: [Access]
      summary: Make a token
      description: It needs a login that did not come through a remote ingress.
      x-operations: [{name: tokens.create, capability: account, audit_action: token.create, risk: high}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [name]
              properties: {name: {type: string}, ttl_seconds: {type: integer, description: Absent means the default lifetime.}}
      responses:
        "201": {description: The only answer that holds its secret., content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`"}
        default: {$ref: "#/components/responses/Error"}

  /api/tokens/{id}:
    parameters: [{$ref: "#/components/parameters/TokenID"}]
    delete:
      operationId: revokeToken
      tags: [Access]
      summary: Revoke a token
      x-operations: [{name: tokens.revoke, capability: account, audit_action: token.revoke, risk: low}]
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Error"}

  /api/session/break-glass:
    post:
      operationId: startBreakGlass
      tags: [Access]
      summary: Let an admin act on other labs for a while
      x-operations: [{name: break_glass.start, capability: break_glass, audit_action: auth.break_glass, risk: high}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [reason]
              properties: {reason: {type: string}, duration_seconds: {type: integer, maximum: 3600}}
      responses:
        "200": {description: In force for this login., content: {application/json: {schema: {$ref: "#/components/schemas/BreakGlass"}}}}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: endBreakGlass
      tags: [Access]
      summary: End break-glass early
      x-operations: [{name: break_glass.end, capability: account, audit_action: auth.break_glass_ended, risk: low}]
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Error"}

  /api/session/quarantine-access:
    post:
      operationId: setQuarantineAccess
      tags: [Access]
      summary: Open or close quarantine for this login
      x-operations:
        - {name: quarantine.open, capability: quarantine.open, audit_action: quarantine.toggle, risk: high}
        - {name: quarantine.close, capability: account, audit_action: quarantine.toggle, risk: low}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [enabled]
              properties: {enabled: {type: boolean}, reason: {type: string}}
      responses:
        "200":
          description: As it is now.
          content: {application/json: {schema: {type: object, required: [enabled], properties: {enabled: {type: boolean}}}}}
        "403": {$ref: "#/components/responses/Error", description: "`quarantine_access_disabled`, `step_up_required`"}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/drafts:
    get:
      operationId: listDrafts
      tags: [Plans]
      summary: List drafts, the last saved first
      x-operations: [{name: drafts.list, capability: read, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/DraftList"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createDraft
      tags: [Plans]
      summary: Save a new draft
      x-operations: [{name: drafts.create, capability: plans.write, audit_action: draft.create, risk: low}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/DraftRequest"}}}}
      responses:
        "201":
          description: Saved, whether or not it is valid.
          headers:
            Location: {description: The path of what was made., schema: {type: string}}
            ETag: {description: "The draft's revision, for If-Match.", schema: {type: string}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}
        "413": {$ref: "#/components/responses/Error", description: "`plan_too_large`"}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/drafts/{id}:
    parameters: [{$ref: "#/components/parameters/DraftID"}]
    get:
      operationId: getDraft
      tags: [Plans]
      summary: Get a draft
      x-operations: [{name: drafts.get, capability: read, risk: low}]
      responses:
        "200":
          description: With its text and problems.
          headers: {ETag: {description: "The draft's revision, for If-Match.", schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: updateDraft
      tags: [Plans]
      summary: Replace a draft's text
      x-operations: [{name: drafts.update, capability: plans.write, audit_action: draft.update, risk: low}]
      parameters: [{$ref: "#/components/parameters/IfMatch"}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/DraftRequest"}}}}
      responses:
        "200":
          description: Saved.
          headers: {ETag: {description: "The draft's revision, for If-Match.", schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Draft"}}}
        "412": {$ref: "#/components/responses/Error", description: "`draft_changed`"}
        "413": {$ref: "#/components/responses/Error", description: "`plan_too_large`"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteDraft
      tags: [Plans]
      summary: Delete a draft
      description: Runs keep their own copies.
      x-operations: [{name: drafts.delete, capability: plans.write, audit_action: draft.delete, risk: medium}]
      parameters: [{$ref: "#/components/parameters/IfMatch"}]
      responses:
        "204": {description: Done.}
        "412": {$ref: "#/components/responses/Error", description: "`draft_changed`"}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/drafts/{id}/compile:
    parameters: [{$ref: "#/components/parameters/DraftID"}]
    post:
      operationId: compileDraft
      tags: [Plans]
      summary: Expand a draft against a lab
      x-operations: [{name: drafts.compile, capability: read, risk: low}]
      requestBody:
        content: {application/json: {schema: {type: object, additionalProperties: false, properties: {lab: {type: string, default: default}}}}}
      responses:
        "200": {description: "The graph, or the problems.", content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}}
        "422": {$ref: "#/components/responses/Error", description: "`lab_invalid`"}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/preview:
    post:
      operationId: previewPlan
      tags: [Plans]
      summary: Expand unsaved text against a lab
      x-operations: [{name: plans.preview, capability: read, risk: low}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [yaml]
              properties: {yaml: {type: string}, lab: {type: string, default: default}}
      responses:
        "200": {description: "The graph, or the problems.", content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}}
        "413": {$ref: "#/components/responses/Error", description: "`plan_too_large`"}
        "422": {$ref: "#/components/responses/Error", description: "`lab_invalid`"}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/samples:
    get:
      operationId: listSamples
      tags: [Plans]
      summary: List the sample plans
      x-operations: [{name: plans.samples, capability: read, risk: low}]
      responses:
        "200":
          description: All of them.
          content:
            application/json:
              schema: {type: object, required: [samples], properties: {samples: {type: array, items: {$ref: "#/components/schemas/Sample"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/plans/schema:
    get:
      operationId: getPlanSchema
      tags: [Plans]
      summary: Get the plan format's JSON Schema
      x-operations: [{name: plans.schema, capability: read, risk: low}]
      responses:
        "200": {description: The schema., content: {application/schema+json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs:
    get:
      operationId: listRuns
      tags: [Runs]
      summary: List runs, the newest first and then by id
      x-operations: [{name: runs.list, capability: read, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/State"}
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/Plan"}
        - {$ref: "#/components/parameters/Label"}
        - {$ref: "#/components/parameters/User"}
        - {$ref: "#/components/parameters/Asset"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/RunList"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: startRun
      tags: [Runs]
      summary: Start a run of a draft
      x-operations: [{name: runs.start, capability: runs.execute, audit_action: runs.start, risk: medium}]
      parameters: [{name: Idempotency-Key, in: header, description: A repeat by the same account returns the first run., schema: {type: string}}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/StartRequest"}}}}
      responses:
        "201":
          description: Started, and readable at once.
          headers: {Location: {description: The path of what was made., schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Started"}}}
        "403": {$ref: "#/components/responses/Error", description: "`local_asset_forbidden`"}
        "409": {$ref: "#/components/responses/Error", description: "`concurrency_limit`, `idempotency_key_reused`"}
        "412": {$ref: "#/components/responses/Error", description: "`draft_changed`"}
        "422": {$ref: "#/components/responses/Error", description: "`plan_invalid`, with `details.problems`, or `lab_invalid`."}
        "423": {$ref: "#/components/responses/Error", description: "`operation_paused`. The details say who paused it, and why."}
        default: {$ref: "#/components/responses/Error"}

  /api/runs.csv:
    get:
      operationId: downloadRuns
      tags: [Runs]
      summary: Download runs as CSV
      x-operations: [{name: runs.csv, capability: read, audit_action: runs.download, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/State"}
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/Plan"}
        - {$ref: "#/components/parameters/Label"}
        - {$ref: "#/components/parameters/User"}
        - {$ref: "#/components/parameters/Asset"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
      responses:
        "200": {description: No cell can be a formula., content: {text/csv: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: getRun
      tags: [Runs]
      summary: Get a run
      x-operations: [{name: runs.get, capability: read, risk: low}]
      responses:
        "200": {description: As its files and its lock show it now., content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/graph:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: getRunGraph
      tags: [Runs]
      summary: Get a run's actions with their status
      x-operations: [{name: runs.graph, capability: read, audit_action: artifact.read, risk: low}]
      responses:
        "200": {description: Empty until the run is built., content: {application/json: {schema: {$ref: "#/components/schemas/RunGraph"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/actions/{action}:
    parameters: [{$ref: "#/components/parameters/RunID"}, {$ref: "#/components/parameters/ActionID"}]
    get:
      operationId: getRunAction
      tags: [Runs]
      summary: Get an action's attempts and verdicts
      x-operations: [{name: runs.action, capability: read, audit_action: artifact.read, risk: low}]
      responses:
        "200": {description: The action., content: {application/json: {schema: {$ref: "#/components/schemas/RunAction"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/plan:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: getRunPlan
      tags: [Runs]
      summary: Get the plan that a run pinned
      x-operations: [{name: runs.plan, capability: read, audit_action: artifact.read, risk: low}]
      responses:
        "200": {description: Its exact text., content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/log:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: followRunLog
      tags: [Runs]
      summary: Follow a run's log
      description: >-
        Each `log` event is {offset, next, text} and has `next` as its id. `end` ({state}) comes when no verb is at work
        and all is sent. `signed_out` ends the stream early.
      x-operations: [{name: runs.log, capability: read, audit_action: artifact.read, risk: low}]
      parameters:
        - {name: offset, in: query, description: The byte to begin at., schema: {type: integer}}
        - {name: tail, in: query, description: Begin at the first whole line of the last so many bytes., schema: {type: integer}}
        - {name: Last-Event-ID, in: header, description: Takes the place of both., schema: {type: string}}
      responses:
        "200": {description: "Server-sent events, each with one line of JSON.", content: {text/event-stream: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/verbs/{verb}:
    parameters: [{$ref: "#/components/parameters/RunID"}, {$ref: "#/components/parameters/Verb"}]
    post:
      operationId: runVerb
      tags: [Runs]
      summary: Start a verb on a run
      description: Only `export` takes a body. `simulate` on a built run whose lab has changed may answer with a continuation run.
      x-operations: [{name: runs.verb, capability: runs.execute, audit_action: runs.start, risk: medium}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/ExportRequest"}}}}
      responses:
        "202":
          description: Accepted. For `export`, the export.
          content: {application/json: {schema: {oneOf: [{$ref: "#/components/schemas/Started"}, {$ref: "#/components/schemas/Export"}]}}}
        "409": {$ref: "#/components/responses/Error", description: "`run_busy`, `concurrency_limit`, `run_damaged`, `drift_denied`"}
        "423": {$ref: "#/components/responses/Error", description: "`operation_paused`. The details say who paused it, and why."}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/cancel:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    post:
      operationId: cancelRun
      tags: [Runs]
      summary: Cancel a run, a stage or an action
      x-operations:
        - {name: runs.cancel, capability: runs.execute, audit_action: runs.cancel_requested, risk: medium}
        - {name: runs.escalate, capability: runs.execute, audit_action: runs.cancel_escalated, risk: medium}
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/CancelRequest"}}}}
      responses:
        "202": {description: The request that now stands., content: {application/json: {schema: {$ref: "#/components/schemas/Cancelled"}}}}
        "409":
          $ref: "#/components/responses/Error"
          description: "`cancel_downgrade_forbidden`, `run_already_terminal`, `cancel_pending`, `run_not_running`"
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/resume:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    post:
      operationId: resumeRun
      tags: [Runs]
      summary: Run what has not finished
      x-operations:
        - {name: runs.resume, capability: runs.execute, audit_action: runs.resume_retry_requested, risk: medium}
        - {name: runs.resume_override, capability: runs.execute, audit_action: runs.resume_retry_requested, risk: high}
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}}
      responses:
        "200": {description: "The decision, which may be `denied`.", content: {application/json: {schema: {$ref: "#/components/schemas/Decision"}}}}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`, for an override of drift."}
        "409": {$ref: "#/components/responses/Error", description: "`run_busy`, `concurrency_limit`, `run_damaged`, `run_not_resumable`"}
        "422": {$ref: "#/components/responses/Error", description: "`plan_invalid`, with `details.problems`, or `lab_invalid`."}
        "423": {$ref: "#/components/responses/Error", description: "`operation_paused`. The details say who paused it, and why."}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/retry:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    post:
      operationId: retryRun
      tags: [Runs]
      summary: Run again what failed, or a named stage or action
      x-operations:
        - {name: runs.retry, capability: runs.execute, audit_action: runs.resume_retry_requested, risk: medium}
        - {name: runs.retry_override, capability: runs.execute, audit_action: runs.resume_retry_requested, risk: high}
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/ResumeRequest"}}}}
      responses:
        "200": {description: "The decision, which may be `denied`.", content: {application/json: {schema: {$ref: "#/components/schemas/Decision"}}}}
        "403": {$ref: "#/components/responses/Error", description: "`step_up_required`, for an override of drift."}
        "409": {$ref: "#/components/responses/Error", description: "`run_busy`, `concurrency_limit`, `run_damaged`, `run_not_resumable`"}
        "422": {$ref: "#/components/responses/Error", description: "`plan_invalid`, with `details.problems`, or `lab_invalid`."}
        "423": {$ref: "#/components/responses/Error", description: "`operation_paused`. The details say who paused it, and why."}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/artifacts:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: listArtifacts
      tags: [Evidence]
      summary: List a directory of a run
      x-operations: [{name: artifacts.list, capability: read, audit_action: artifact.read, risk: low}]
      parameters:
        - {name: dir, in: query, description: Absent means the run's root., schema: {type: string}}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200":
          description: Sorted, with nothing that is denied.
          content: {application/json: {schema: {$ref: "#/components/schemas/ArtifactList"}}}
        "403":
          $ref: "#/components/responses/Error"
          description: "`artifact_path_traversal`, `artifact_path_denied`, `artifact_extension_denied`, `quarantine_access_disabled`"
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/artifacts/{path}:
    parameters: [{$ref: "#/components/parameters/RunID"}, {$ref: "#/components/parameters/ArtifactPath"}]
    get:
      operationId: readArtifact
      tags: [Evidence]
      summary: Read a file of a run
      x-operations: [{name: artifacts.read, capability: read, audit_action: artifact.read, risk: low}]
      parameters:
        - {name: download, in: query, description: Send it as an attachment., schema: {type: boolean}}
        - {$ref: "#/components/parameters/Range"}
      responses:
        "200": {description: The file. Its type follows from its extension., content: {"*/*": {schema: {$ref: "#/components/schemas/Binary"}}}}
        "206": {description: The range that was asked for., content: {"*/*": {schema: {$ref: "#/components/schemas/Binary"}}}}
        "416": {description: The range lies outside the file.}
        "403":
          $ref: "#/components/responses/Error"
          description: "`artifact_path_traversal`, `artifact_path_denied`, `artifact_extension_denied`, `quarantine_access_disabled`"
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/exports:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: listRunExports
      tags: [Evidence]
      summary: List a run's exports
      x-operations: [{name: exports.list_run, capability: read, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/ExportList"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createExport
      tags: [Evidence]
      summary: Begin an export
      x-operations:
        - {name: exports.create, capability: exports.create, audit_action: export.create, risk: medium}
        - {name: exports.create_sensitive, capability: exports.create, audit_action: export.create, risk: high}
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/ExportRequest"}}}}
      responses:
        "202":
          description: Accepted.
          headers: {Location: {description: The path of what was made., schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Export"}}}
        "403": {$ref: "#/components/responses/Error", description: "`export_policy_denied`, `quarantine_access_disabled`, `step_up_required`"}
        "409": {$ref: "#/components/responses/Error", description: "`run_busy`, `concurrency_limit`, `run_damaged`"}
        "423": {$ref: "#/components/responses/Error", description: "`operation_paused`. The details say who paused it, and why."}
        "507": {$ref: "#/components/responses/Error", description: "`export_no_space`"}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/exports/preview:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: previewExport
      tags: [Evidence]
      summary: See what an export would hold
      x-operations: [{name: exports.preview, capability: exports.create, audit_action: export.preview, risk: low}]
      parameters:
        - {name: include_quarantine, in: query, schema: {type: boolean}}
        - {name: include_binary_evidence, in: query, schema: {type: boolean}}
        - {$ref: "#/components/parameters/Limit"}
      responses:
        "200": {description: "What is in and out, and why.", content: {application/json: {schema: {$ref: "#/components/schemas/ExportPreview"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/exports:
    get:
      operationId: listExports
      tags: [Evidence]
      summary: List exports
      x-operations: [{name: exports.list, capability: read, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/ExportList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/exports/{id}:
    parameters: [{$ref: "#/components/parameters/ExportID"}]
    get:
      operationId: getExport
      tags: [Evidence]
      summary: Get an export
      x-operations: [{name: exports.get, capability: read, risk: low}]
      responses:
        "200": {description: With its progress., content: {application/json: {schema: {$ref: "#/components/schemas/Export"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteExport
      tags: [Evidence]
      summary: Delete an export
      x-operations: [{name: exports.delete, capability: exports.create, audit_action: export.delete, risk: medium}]
      responses:
        "204": {description: Done.}
        "409": {$ref: "#/components/responses/Error", description: "`export_not_ready`"}
        default: {$ref: "#/components/responses/Error"}

  /api/exports/{id}/download:
    parameters: [{$ref: "#/components/parameters/ExportID"}]
    get:
      operationId: downloadExport
      tags: [Evidence]
      summary: Download an export's archive
      x-operations: [{name: exports.download, capability: read, audit_action: export.download, risk: medium}]
      parameters: [{$ref: "#/components/parameters/Range"}]
      responses:
        "200": {description: The archive., content: {"*/*": {schema: {$ref: "#/components/schemas/Binary"}}}}
        "206": {description: The range that was asked for., content: {"*/*": {schema: {$ref: "#/components/schemas/Binary"}}}}
        "416": {description: The range lies outside the file.}
        "403": {$ref: "#/components/responses/Error", description: "`quarantine_access_disabled`"}
        "409": {$ref: "#/components/responses/Error", description: "`export_not_ready`, `export_failed`"}
        default: {$ref: "#/components/responses/Error"}

  /api/audit:
    get:
      operationId: searchAudit
      tags: [Evidence]
      summary: Search the audit log, the newest first
      x-operations: [{name: audit.search, capability: read, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/Actor"}
        - {$ref: "#/components/parameters/Action"}
        - {$ref: "#/components/parameters/Outcome"}
        - {$ref: "#/components/parameters/Run"}
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/ReasonCode"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
        - {$ref: "#/components/parameters/Preset"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200":
          description: A page of rows, and the chain's status.
          content: {application/json: {schema: {$ref: "#/components/schemas/AuditList"}}}
        default: {$ref: "#/components/responses/Error"}

  /api/audit.csv:
    get:
      operationId: downloadAudit
      tags: [Evidence]
      summary: Download audit rows as CSV
      x-operations: [{name: audit.csv, capability: read, audit_action: audit.download, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/Actor"}
        - {$ref: "#/components/parameters/Action"}
        - {$ref: "#/components/parameters/Outcome"}
        - {$ref: "#/components/parameters/Run"}
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/ReasonCode"}
        - {$ref: "#/components/parameters/Since"}
        - {$ref: "#/components/parameters/Until"}
        - {$ref: "#/components/parameters/Preset"}
      responses:
        "200": {description: No cell can be a formula., content: {text/csv: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/tower:
    get:
      operationId: getTower
      tags: [Tower]
      summary: Get the dashboard
      x-operations: [{name: tower.get, capability: read, risk: low}]
      parameters: [{name: window, in: query, schema: {$ref: "#/components/schemas/Window", default: "24h"}}]
      responses:
        "200": {description: "Counts, offenders and active runs.", content: {application/json: {schema: {$ref: "#/components/schemas/Tower"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/failures:
    get:
      operationId: listFailures
      tags: [Tower]
      summary: Group failures by plan, asset and reason code
      x-operations: [{name: tower.failures, capability: read, risk: low}]
      parameters:
        - {name: window, in: query, schema: {type: string, enum: ["1h", "24h", "7d", all], default: "7d"}}
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/Plan"}
        - {$ref: "#/components/parameters/Asset"}
        - {$ref: "#/components/parameters/ReasonCode"}
        - {$ref: "#/components/parameters/Investigated"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: "A page of groups, the largest first.", content: {application/json: {schema: {$ref: "#/components/schemas/FailureList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/stuck:
    get:
      operationId: listStuck
      tags: [Tower]
      summary: List stuck runs
      x-operations: [{name: tower.stuck, capability: read, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/Lab"}
        - {$ref: "#/components/parameters/Investigated"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: "A page of them, and the thresholds.", content: {application/json: {schema: {$ref: "#/components/schemas/StuckList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/similar:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    get:
      operationId: listSimilarFailures
      tags: [Tower]
      summary: List runs that failed as this one did
      x-operations: [{name: runs.similar, capability: read, risk: low}]
      responses:
        "200": {description: Each with the cause that it shares., content: {application/json: {schema: {$ref: "#/components/schemas/SimilarList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/runs/{id}/investigated:
    parameters: [{$ref: "#/components/parameters/RunID"}]
    post:
      operationId: markInvestigated
      tags: [Tower]
      summary: Mark a run as investigated
      x-operations: [{name: runs.investigate, capability: runs.execute, audit_action: runs.investigated, risk: low}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, additionalProperties: false, required: [note], properties: {note: {type: string}}}}}
      responses:
        "200": {description: The mark., content: {application/json: {schema: {$ref: "#/components/schemas/Investigation"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/catalogue:
    get:
      operationId: listCatalogue
      tags: [Tower]
      summary: List plans with their last run and pauses
      x-operations: [{name: tower.catalogue, capability: read, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/Catalogue"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/campaigns:
    get:
      operationId: listCampaigns
      tags: [Tower]
      summary: Roll runs up by their `campaign` label
      x-operations: [{name: tower.campaigns, capability: read, risk: low}]
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: A page of campaigns., content: {application/json: {schema: {$ref: "#/components/schemas/CampaignList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/labs:
    get:
      operationId: listLabs
      tags: [Tower]
      summary: List labs with their health
      x-operations: [{name: labs.list, capability: read, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/Text"}
        - {$ref: "#/components/parameters/Health"}
        - {$ref: "#/components/parameters/Sort"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/LabList"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/labs/{lab}:
    parameters: [{$ref: "#/components/parameters/LabName"}]
    get:
      operationId: getLab
      tags: [Tower]
      summary: Get a lab
      x-operations: [{name: labs.get, capability: read, risk: low}]
      parameters:
        - {$ref: "#/components/parameters/Text"}
        - {$ref: "#/components/parameters/Health"}
        - {$ref: "#/components/parameters/Sort"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: With a page of its assets., content: {application/json: {schema: {$ref: "#/components/schemas/LabDetail"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/labs/{lab}/assets/{asset}:
    parameters: [{$ref: "#/components/parameters/LabName"}, {$ref: "#/components/parameters/AssetID"}]
    get:
      operationId: getAsset
      tags: [Tower]
      summary: Get an asset
      x-operations: [{name: labs.asset, capability: read, risk: low}]
      responses:
        "200": {description: With the signals behind its health., content: {application/json: {schema: {$ref: "#/components/schemas/Asset"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/pauses:
    get:
      operationId: listPauses
      tags: [Tower]
      summary: List pauses
      x-operations: [{name: pauses.list, capability: read, risk: low}]
      parameters:
        - {name: ended, in: query, description: List those that were lifted or have expired., schema: {type: boolean}}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: A page of them., content: {application/json: {schema: {$ref: "#/components/schemas/PauseList"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createPause
      tags: [Tower]
      summary: Pause new work
      x-operations:
        - {name: pauses.create, capability: runs.execute, audit_action: pause.create, risk: medium}
        - {name: pauses.create_global, capability: administer, audit_action: pause.create, risk: medium}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PauseRequest"}}}}
      responses:
        "201": {description: In force., content: {application/json: {schema: {$ref: "#/components/schemas/Pause"}}}}
        "409": {$ref: "#/components/responses/Error", description: An active pause has the same control and scope.}
        default: {$ref: "#/components/responses/Error"}

  /api/pauses/preview:
    post:
      operationId: previewPause
      tags: [Tower]
      summary: See what a pause would affect
      x-operations: [{name: pauses.preview, capability: read, risk: low}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PauseRequest"}}}}
      responses:
        "200": {description: Nothing is changed., content: {application/json: {schema: {$ref: "#/components/schemas/PausePreview"}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/pauses/{id}:
    parameters: [{$ref: "#/components/parameters/PauseID"}]
    delete:
      operationId: liftPause
      tags: [Tower]
      summary: Lift a pause
      x-operations:
        - {name: pauses.lift, capability: runs.execute, audit_action: pause.lift, risk: medium}
        - {name: pauses.lift_global, capability: administer, audit_action: pause.lift, risk: medium}
      responses:
        "204": {description: Done.}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes: {token: {type: http, scheme: bearer}, login: {type: apiKey, in: cookie, name: pa_session}}
  responses:
    Error:
      description: >-
        A refusal or a failure. Any route may answer 400 `invalid_request`, 401 `auth_required`, 403 `forbidden` or
        `origin_mismatch`, 404 `not_found` (also for what is out of sight) and 503 `audit_unavailable`.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  parameters:
    RunID: {name: id, in: path, required: true, description: The run's id., schema: {type: string}}
    DraftID: {name: id, in: path, required: true, description: The draft's id., schema: {type: string}}
    ExportID: {name: id, in: path, required: true, description: The export's id., schema: {type: string}}
    TokenID: {name: id, in: path, required: true, description: The token's id., schema: {type: string}}
    PauseID: {name: id, in: path, required: true, description: The pause's id., schema: {type: string}}
    LabName: {name: lab, in: path, required: true, schema: {type: string}}
    AssetID: {name: asset, in: path, required: true, schema: {type: string}}
    ActionID: {name: action, in: path, required: true, schema: {type: string}}
    ArtifactPath:
      name: path
      in: path
      required: true
      description: Relative to the run. It may hold slashes; one at its end lists a directory.
      schema: {type: string}
    Verb: {name: verb, in: path, required: true, schema: {type: string, enum: [build, simulate, replay, export, destroy]}}
    Limit: {name: limit, in: query, description: "Items in a page: 100 by default, and at most 1,000.", schema: {type: integer, minimum: 0}}
    Cursor: {name: cursor, in: query, description: The last page's `next_cursor`., schema: {type: string}}
    Since: {name: since, in: query, description: "An RFC 3339 time or a date, which is included.", schema: {type: string}}
    Until: {name: until, in: query, description: "An RFC 3339 time or a date, which is not included.", schema: {type: string}}
    State: {name: state, in: query, description: Any of these., explode: false, schema: {type: array, items: {$ref: "#/components/schemas/RunState"}}}
    Lab: {name: lab, in: query, schema: {type: string}}
    Plan: {name: plan, in: query, description: A plan's name., schema: {type: string}}
    Label: {name: label, in: query, description: "`key` or `key=value`.", schema: {type: string}}
    User: {name: user, in: query, description: Who started the run., schema: {type: string}}
    Asset: {name: asset, in: query, description: An asset's id., schema: {type: string}}
    ReasonCode: {name: reason_code, in: query, schema: {type: string}}
    Investigated: {name: investigated, in: query, description: Include the runs that are marked as investigated., schema: {type: boolean}}
    Text:
      name: q
      in: query
      description: "Looked for in any letter case: in a lab's name, or an asset's id, host, system, role and tags."
      schema: {type: string}
    Health: {name: health, in: query, schema: {$ref: "#/components/schemas/AssetHealth"}}
    Sort:
      name: sort
      in: query
      description: A leading `-` reverses the order.
      schema: {type: string, pattern: "^-?(name|health|last_run|last_telemetry)$"}
    Actor: {name: actor, in: query, schema: {type: string}}
    Action:
      name: action
      in: query
      description: Any of these; `auth.*` stands for a family.
      explode: false
      schema: {type: array, items: {type: string}}
    Outcome: {name: outcome, in: query, schema: {$ref: "#/components/schemas/AuditOutcome"}}
    Run: {name: run_id, in: query, schema: {type: string}}
    Preset: {name: preset, in: query, description: "`access` is the access log.", schema: {type: string, enum: [access]}}
    IfMatch: {name: If-Match, in: header, description: The draft's ETag as it was read., schema: {type: string}}
    Range: {name: Range, in: header, schema: {type: string}}
  schemas:
    ActionCounts:
      type: object
      required: [success, failed, skipped, cancelled]
      properties:
        success: {type: integer}
        failed: {type: integer}
        skipped: {type: integer}
        cancelled: {type: integer}
    Activity:
      type: object
      required: [verb, since, stages]
      properties:
        verb: {type: string}
        since: {type: string, format: date-time}
        stages: {type: array, items: {$ref: "#/components/schemas/StageOutcome"}}
    ArtifactEntry:
      type: object
      required: [path, type, size, modified_at]
      properties:
        path: {type: string, description: Relative to the run.}
        type: {type: string, description: Tells a file from a directory.}
        size: {type: integer, description: Zero for a directory.}
        modified_at: {type: string, format: date-time}
        quarantined: {type: boolean, description: Marks what is shown only because quarantine is open.}
    ArtifactList:
      type: object
      required: [entries, next_cursor]
      properties: {entries: {type: array, items: {$ref: "#/components/schemas/ArtifactEntry"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    Asset:
      type: object
      required: [asset_id, os, tags, connection, lab, health, signals]
      properties:
        asset_id: {type: string}
        os: {type: string, description: In lower case.}
        role: {type: string}
        tags: {type: array, items: {type: string}}
        connection: {type: string, description: "`ssh`, `local`, or one that Runtower lacks, such as `winrm`."}
        host: {type: string}
        port: {type: integer}
        user: {type: string}
        key_file: {type: string, description: "A path, as the inventory spells it."}
        sender: {type: string, description: Absent when it is the same as `asset_id`.}
        lab: {type: string}
        health: {$ref: "#/components/schemas/AssetHealth"}
        signals: {type: array, items: {$ref: "#/components/schemas/Signal"}}
        recent_runs: {type: array, items: {$ref: "#/components/schemas/AssetRun"}, description: The newest first.}
        last_telemetry_at: {type: string, format: date-time}
        certificate_expires_at: {type: string, format: date-time, description: That of the certificate under which it sends.}
        certificate_revoked: {type: boolean}
    AssetHealth: {type: string, enum: [critical, warn, unknown, ok]}
    AssetRun:
      type: object
      required: [run_id, plan, started_at_utc]
      properties:
        run_id: {type: string}
        plan: {type: string}
        started_at_utc: {type: string, format: date-time}
        failures: {type: array, items: {type: string}, description: Reason codes of its failed actions on this asset.}
        misses: {type: array, items: {type: string}, description: Reason codes of its missed expectations there.}
    Attempt:
      type: object
      required: [action_id, step_id, target_asset_id, attempt, started_at_utc, ended_at_utc, outcome, reason_code, files]
      properties:
        schema_version: {type: string}
        action_id: {type: string}
        step_id: {type: string}
        target_asset_id: {type: string}
        attempt: {type: integer, description: Counts from 1 for each action.}
        started_at_utc: {type: string, format: date-time}
        ended_at_utc: {type: string, format: date-time}
        outcome: {oneOf: [{$ref: "#/components/schemas/AttemptOutcome"}, {const: ""}], description: Empty while the attempt is under way.}
        reason_code: {type: string}
        message: {type: string, description: Explains the reason to an operator. It holds no output of the action.}
        exit_code: {type: integer, description: Absent unless the command ran and exited.}
        marker: {type: string, description: The RUNTOWER_MARKER that the command got.}
        inventory_snapshot_sha256: {type: string, description: The hash of the snapshot that the attempt really used.}
        cleanup: {$ref: "#/components/schemas/AttemptOutcome", description: "How the step's cleanup ended, if it was tried."}
        carried_over_from: {type: string, description: "The run in which this success was achieved, if not this one."}
        skip: {$ref: "#/components/schemas/Skip", description: Present if someone's request kept the action from running.}
        files:
          type: array
          items: {$ref: "#/components/schemas/AttemptFile"}
          description: Empty for an attempt that was skipped, or carried over from another run.
    AttemptFile:
      type: object
      required: [name, path, size]
      properties:
        name: {type: string}
        path: {type: string, description: "Run-relative, as the artifacts route takes it."}
        size: {type: integer}
    AttemptOutcome: {type: string, enum: [success, failed, skipped, cancelled]}
    AuditActor:
      type: object
      required: [username, auth_provider]
      properties: {username: {type: string}, auth_provider: {type: string}}
    AuditChain:
      type: object
      required: [checked, ok, rows, head, signed_seq, torn_rows, problems]
      properties:
        checked: {type: boolean, description: "False until the whole log has been read once, or a mismatch has been met."}
        checked_at: {type: string, format: date-time}
        ok: {type: boolean}
        rows: {type: integer}
        head: {$ref: "#/components/schemas/AuditHead", description: The last row.}
        signed_seq: {type: integer, description: The last row that the signed head covers.}
        torn_rows: {type: integer, description: "Counts rows that a crash cut short, one at the very end included."}
        problems: {type: array, items: {$ref: "#/components/schemas/AuditProblem"}}
    AuditHead:
      type: object
      required: [seq, sha256]
      properties: {seq: {type: integer}, sha256: {type: string, description: "The hash of that row's line, in hex; all zeros for an empty log."}}
    AuditList:
      type: object
      required: [events, next_cursor, chain]
      properties:
        events: {type: array, items: {$ref: "#/components/schemas/AuditRow"}}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
        chain: {$ref: "#/components/schemas/AuditChain", description: "What the last check of the whole log found, and any mismatch met since."}
    AuditOutcome: {type: string, enum: [allowed, denied, succeeded, failed]}
    AuditProblem:
      type: object
      required: [kind, message]
      properties:
        kind: {$ref: "#/components/schemas/AuditProblemKind"}
        seq: {type: integer, description: "With `line`, the first row concerned, where known."}
        line: {type: integer}
        message: {type: string}
    AuditProblemKind: {type: string, enum: [edited, removed, reordered, malformed, cut, rewritten, head_missing, head_invalid, recorded]}
    AuditRow:
      type: object
      required: [actor, session_id, client_ip, action, target, outcome, reason_code]
      properties:
        schema_version: {type: string}
        seq: {type: integer}
        ts: {type: string, format: date-time}
        event_id: {type: string}
        actor: {$ref: "#/components/schemas/AuditActor"}
        session_id: {type: [string, "null"], description: Null for a command on the host. Never the cookie.}
        client_ip: {type: [string, "null"]}
        action: {type: string}
        target: {type: object, additionalProperties: true}
        outcome: {$ref: "#/components/schemas/AuditOutcome"}
        reason_code: {type: string}
        request_id: {type: string}
        ingress: {type: string}
        break_glass: {type: boolean}
        prev_sha256: {type: string}
    Binary: {type: string, contentMediaType: application/octet-stream}
    BreakGlass:
      type: object
      required: [reason, expires_at]
      properties: {reason: {type: string}, expires_at: {type: string, format: date-time}}
    Bucket:
      type: object
      required: [since, until, counts]
      properties:
        since: {type: string, format: date-time}
        until: {type: string, format: date-time}
        counts: {type: object, additionalProperties: {type: integer}}
    Build:
      type: object
      required: [version, go, platform]
      properties:
        version: {type: string}
        commit: {type: string}
        go: {type: string}
        platform: {type: string}
    Campaign:
      type: object
      required: [campaign, counts, expectations, plans, labs, first_at, last_at]
      properties:
        campaign: {type: string}
        counts: {type: object, additionalProperties: {type: integer}}
        expectations: {$ref: "#/components/schemas/ExpectationShare"}
        plans: {type: array, items: {type: string}}
        labs: {type: array, items: {type: string}}
        first_at: {type: string, format: date-time}
        last_at: {type: string, format: date-time}
    CampaignList:
      type: object
      required: [campaigns, next_cursor]
      properties: {campaigns: {type: array, items: {$ref: "#/components/schemas/Campaign"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    Cancel:
      type: object
      required: [request_id, requested_at, requested_by, mode, scope, target]
      properties:
        schema_version: {type: string}
        request_id: {type: string}
        requested_at: {type: string, format: date-time}
        requested_by: {type: string}
        mode: {$ref: "#/components/schemas/CancelMode"}
        scope: {$ref: "#/components/schemas/Scope"}
        target: {$ref: "#/components/schemas/Target"}
        reason: {type: string, description: With credentials masked.}
        escalates: {type: string, description: The id of the graceful request that this one made forced.}
    CancelMode: {type: string, enum: [graceful, force]}
    CancelRequest:
      type: object
      additionalProperties: false
      properties:
        mode: {$ref: "#/components/schemas/CancelMode", default: graceful}
        scope: {$ref: "#/components/schemas/Scope", default: run}
        target: {$ref: "#/components/schemas/Target"}
        reason: {type: string, description: "Up to 1,000 characters, stored with credentials masked."}
    CancelState: {type: string, enum: [no_request, requested_graceful, requested_force, terminal_observed]}
    Cancelled:
      type: object
      required: [run_id, cancel_state, cancel]
      properties:
        run_id: {type: string}
        cancel_state: {$ref: "#/components/schemas/CancelState"}
        cancel: {$ref: "#/components/schemas/Cancel"}
    Capability: {type: string, enum: [public, account, read, plans.write, runs.execute, exports.create, quarantine.open, administer, break_glass]}
    Catalogue:
      type: object
      required: [plans, next_cursor]
      properties: {plans: {type: array, items: {$ref: "#/components/schemas/CatalogueEntry"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    CatalogueEntry:
      type: object
      required: [plan, runs, failures, last_run, last_failure, pauses]
      properties:
        plan: {type: string}
        runs: {type: integer}
        failures: {type: integer}
        last_run: {oneOf: [{$ref: "#/components/schemas/RunSummary"}, {type: "null"}]}
        last_failure: {oneOf: [{$ref: "#/components/schemas/RunSummary"}, {type: "null"}]}
        trail: {type: array, items: {$ref: "#/components/schemas/RunState"}, description: "The states of its last twelve runs, the newest first."}
        draft_id: {type: string, description: "The last saved draft of that name, if there is one."}
        pauses:
          type: array
          items: {$ref: "#/components/schemas/Pause"}
          description: "The active pauses that hold its runs, in one lab or in all."
    Cause:
      type: object
      required: [plan, lab, asset_id, reason_code]
      properties:
        plan: {type: string}
        lab: {type: string}
        asset_id: {type: string}
        reason_code: {type: string}
    CodeRequest: {type: object, additionalProperties: false, required: [code], properties: {code: {type: string}}}
    Decision:
      type: object
      required: [decision, run_id, baseline_run_ref, reason_code, drift, dry_run, would_run]
      properties:
        decision: {$ref: "#/components/schemas/DriftOutcome"}
        run_id: {type: string, description: "The run that does the work, or the prior run if denied."}
        baseline_run_ref: {type: [string, "null"], description: "The prior run's id for a continuation, and otherwise null."}
        reason_code: {type: string}
        drift: {$ref: "#/components/schemas/DriftReport"}
        dry_run: {type: boolean}
        would_run:
          oneOf: [{$ref: "#/components/schemas/Selection"}, {type: "null"}]
          description: Null for a denial, and for a run without a compiled plan.
    DiskStatus:
      type: object
      required: [free_bytes, min_free_bytes]
      properties: {free_bytes: {type: integer}, min_free_bytes: {type: integer, description: "The floor at which telemetry, output and exports stop."}}
    Draft:
      allOf:
        - {$ref: "#/components/schemas/DraftSummary"}
        - type: object
          required: [yaml, problems]
          properties: {yaml: {type: string}, problems: {type: array, items: {$ref: "#/components/schemas/PlanProblem"}}}
    DraftList:
      type: object
      required: [drafts, next_cursor]
      properties: {drafts: {type: array, items: {$ref: "#/components/schemas/DraftSummary"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    DraftRequest:
      type: object
      additionalProperties: false
      required: [yaml]
      properties: {yaml: {type: string, description: "The plan's text, up to 1 MiB. It need not be valid."}}
    DraftSummary:
      type: object
      required: [draft_id, name, plan_sha256, revision, author, created_at, updated_at, editable]
      properties:
        draft_id: {type: string}
        name: {type: string, description: "The plan's name, or the last one that could be read from its text."}
        plan_sha256: {type: [string, "null"], description: Null if the text is not strict YAML.}
        revision: {type: string, description: Changes with any byte of the text. It is the draft's ETag.}
        author: {type: string, description: The id of the account that created it.}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        editable: {type: boolean, description: Whether the caller may change or delete it.}
    DriftOutcome: {type: string, enum: [same_run, continuation_run, denied]}
    DriftReport:
      type: object
      required: [drifted, prior_sha256, current_sha256, added, removed, changed]
      properties:
        drifted: {type: boolean}
        prior_sha256: {type: string}
        current_sha256: {type: string}
        added: {type: array, items: {type: string}}
        removed: {type: array, items: {type: string}}
        changed:
          type: array
          items: {type: string}
          description: >-
            Holds every current asset if the prior snapshot is missing or is not the one that was hashed, since then
            none can be shown to be the same.
    Edge:
      type: object
      required: [from, to]
      properties: {from: {type: string}, to: {type: string}}
    Enrolment:
      type: object
      required: [secret, otpauth_url, qr_png]
      properties:
        secret: {type: string, description: "In base 32, for typing by hand."}
        otpauth_url: {type: string, description: The otpauth address for an authenticator.}
        qr_png: {type: string, contentMediaType: image/png, contentEncoding: base64, description: That address as a QR code.}
    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [http_status, reason_code, message, details]
          properties:
            http_status: {type: integer}
            reason_code: {type: string, description: "Stable. Match this, not the message."}
            message: {type: string}
            details: {type: object, additionalProperties: true}
    Expectation:
      type: object
      required: [name, min_count, within]
      properties:
        name: {type: string, description: Unique within the step.}
        marker: {type: boolean, description: Requires the action's RUNTOWER_MARKER in the record.}
        body_contains: {type: string}
        body_matches: {type: string, description: A valid RE2 expression.}
        attributes:
          type: object
          additionalProperties: {type: string}
          description: >-
            Must be on the record or its resource. Values are compared as text, so 4624 and "4624" are the same
            expectation.
        min_count: {type: integer}
        within: {type: string, description: A duration such as `30s`.}
    ExpectationCounts:
      type: object
      required: [met, missed]
      properties: {met: {type: integer}, missed: {type: integer}}
    ExpectationShare:
      type: object
      required: [met, missed, share]
      properties:
        met: {type: integer}
        missed: {type: integer}
        share: {type: [number, "null"], description: "The part that was met, from 0 to 1, or null if none was judged."}
    Export:
      type: object
      required: [schema_version, export_id, run_id, state, format, include_quarantine, include_binary_evidence, created_at, progress]
      properties:
        schema_version: {type: string}
        export_id: {type: string}
        run_id: {type: string}
        state: {$ref: "#/components/schemas/ExportState"}
        format: {$ref: "#/components/schemas/ExportFormat"}
        include_quarantine: {type: boolean}
        include_binary_evidence: {type: boolean}
        requested_by: {type: string}
        created_at: {type: string, format: date-time}
        finished_at: {type: string, format: date-time}
        progress: {$ref: "#/components/schemas/ExportProgress"}
        file_name: {type: string, description: "With `size` and `sha256`, present once it is ready."}
        size: {type: integer}
        sha256: {type: string}
        reason_code: {type: string, description: "With `message`, why it failed."}
        message: {type: string}
        lab: {type: string, description: The run's lab. Absent once the run has been removed.}
    ExportChoices:
      type: object
      required: [allow_quarantine, allow_binary_evidence, quarantine_open]
      properties:
        allow_quarantine: {type: boolean}
        allow_binary_evidence: {type: boolean}
        quarantine_open: {type: boolean}
    ExportExclusion:
      type: object
      required: [path, reason]
      properties: {path: {type: string}, reason: {type: string}}
    ExportFile:
      type: object
      required: [path, size]
      properties: {path: {type: string}, size: {type: integer}}
    ExportFormat: {type: string, enum: [zip, tar.zst]}
    ExportList:
      type: object
      required: [exports, next_cursor]
      properties: {exports: {type: array, items: {$ref: "#/components/schemas/Export"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    ExportPreview:
      type: object
      required: [included, excluded, bytes, included_count, excluded_count, choices]
      properties:
        included: {type: array, items: {$ref: "#/components/schemas/ExportFile"}}
        excluded: {type: array, items: {$ref: "#/components/schemas/ExportExclusion"}}
        bytes: {type: integer, description: The size of the included files together.}
        included_count: {type: integer}
        excluded_count: {type: integer}
        choices: {$ref: "#/components/schemas/ExportChoices"}
    ExportProgress:
      type: object
      required: [files_done, files_total, bytes_done, bytes_total]
      properties:
        files_done: {type: integer}
        files_total: {type: integer}
        bytes_done: {type: integer}
        bytes_total: {type: integer}
    ExportRequest:
      type: object
      additionalProperties: false
      properties:
        format: {$ref: "#/components/schemas/ExportFormat", default: zip}
        include_quarantine: {type: boolean}
        include_binary_evidence: {type: boolean}
        confirm: {type: boolean, description: Accepts that what is included beyond the default has not been redacted.}
    ExportState: {type: string, enum: [running, ready, failed]}
    Extensions: {type: object, properties: {operator_interface: {$ref: "#/components/schemas/OperatorInterface"}}}
    FailMode: {type: string, enum: [fail_closed, warn_and_skip]}
    FailureGroup:
      type: object
      required: [plan, lab, asset_id, reason_code, count, first_at, last_at, runs]
      properties:
        plan: {type: string}
        lab: {type: string}
        asset_id: {type: string}
        reason_code: {type: string}
        count: {type: integer}
        first_at: {type: string, format: date-time}
        last_at: {type: string, format: date-time}
        runs: {type: array, items: {$ref: "#/components/schemas/RunSummary"}, description: "The newest five, or a hundred if there is no other group."}
    FailureList:
      type: object
      required: [groups, next_cursor]
      properties: {groups: {type: array, items: {$ref: "#/components/schemas/FailureGroup"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    Features:
      type: object
      required: [quarantine_access, export_quarantine, export_binary_evidence, drift_override, second_factor]
      properties:
        quarantine_access: {type: boolean}
        export_quarantine: {type: boolean}
        export_binary_evidence: {type: boolean}
        drift_override: {type: boolean}
        second_factor: {type: boolean}
    ForwardStatus:
      type: object
      required: [endpoint, lag_seconds, lag_bytes, sent_records, dropped_records, expired_bytes]
      properties:
        endpoint: {type: string}
        lag_seconds: {type: number, description: How long the oldest unsent request has waited.}
        lag_bytes: {type: integer}
        sent_records: {type: integer, description: Records that the endpoint took.}
        dropped_records: {type: integer, description: Records that it refused for good.}
        expired_bytes: {type: integer, description: How much of the spool retention removed before it was sent.}
        problem: {type: string, description: "The failure being waited out, if any."}
    GatewayStatus:
      type: object
      required: [enabled, mtls_required, up, senders, spool_bytes, refused_requests]
      properties:
        enabled: {type: boolean}
        mtls_required: {type: boolean}
        up: {type: boolean, description: "Means that it is listening and, as far as it knows, able to store."}
        problem: {type: string, description: Says why a listening gateway is not up.}
        addresses: {type: array, items: {type: string}}
        senders:
          type: array
          items: {$ref: "#/components/schemas/SenderStatus"}
          description: Sorted by name. Their counts carry over restarts and crashes.
        spool_bytes: {type: integer}
        refused_requests: {type: integer, description: Counts the requests turned down since the start.}
        forward: {$ref: "#/components/schemas/ForwardStatus", description: Absent without forwarding.}
    Graph:
      type: object
      required: [schema_version, steps, nodes, edges]
      properties:
        schema_version: {type: string}
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}, description: Each comes after the steps that it needs.}
        nodes: {type: array, items: {$ref: "#/components/schemas/PlanNode"}, description: "By step, then asset, then matrix cell."}
        edges:
          type: array
          items: {$ref: "#/components/schemas/Edge"}
          description: Join steps, not nodes, so their number does not grow with the lab.
    Held:
      type: object
      required: [action_id, reason_code]
      properties: {action_id: {type: string}, reason_code: {type: string}}
    IngressStatus:
      type: object
      required: [name, labs, state, reason_code, message, not_after]
      properties:
        name: {type: string}
        labs: {type: [array, "null"], items: {type: string}, description: Its issued scope. Empty or null means every lab.}
        state: {type: string, description: "`ready`, `degraded` or `blocked`."}
        reason_code: {type: string}
        message: {type: string}
        address: {type: string, description: "With `last_seen`, absent if it has not connected since the appliance started."}
        last_seen: {type: string, format: date-time}
        not_after: {type: string, format: date-time}
    Investigation:
      type: object
      required: [investigated_at, investigated_by, note]
      properties:
        schema_version: {type: string}
        investigated_at: {type: string, format: date-time}
        investigated_by: {type: string}
        note: {type: string, description: With credentials masked.}
        state: {$ref: "#/components/schemas/RunState", description: The state that was looked into. The mark does not count in another.}
    Lab:
      type: object
      required: [name, health, asset_count, asset_health, last_run]
      properties:
        name: {type: string}
        health:
          $ref: "#/components/schemas/AssetHealth"
          description: That of its worst asset, where unknown is worse than ok. A broken inventory is critical.
        problem: {type: string, description: "Says what is wrong with the inventory, if anything."}
        asset_count: {type: integer}
        asset_health: {type: object, additionalProperties: {type: integer}, description: Counts its assets by health.}
        last_run: {oneOf: [{$ref: "#/components/schemas/RunSummary"}, {type: "null"}]}
        last_telemetry_at: {type: string, format: date-time}
    LabDetail:
      allOf:
        - {$ref: "#/components/schemas/Lab"}
        - type: object
          required: [assets, next_cursor]
          properties: {assets: {type: array, items: {$ref: "#/components/schemas/Asset"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    LabList:
      type: object
      required: [labs, next_cursor]
      properties: {labs: {type: array, items: {$ref: "#/components/schemas/Lab"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    LabRef:
      type: object
      properties: {name: {type: string}, inventory_snapshot_sha256: {type: string}}
    LoginMethods:
      type: object
      required: [provider]
      properties:
        provider: {type: string, description: "`local`, `oidc` or `github`."}
        label: {type: string, description: Names the single sign-on provider for people.}
    Manifest:
      type: object
      description: Other orchestrators may add fields at any depth, and use other values.
      additionalProperties: true
      required: [run_id, started_at_utc]
      properties:
        schema_version: {type: string}
        run_id: {type: string}
        started_at_utc: {type: string, format: date-time}
        ended_at_utc: {type: string, format: date-time}
        status: {$ref: "#/components/schemas/RunStatus", description: Absent until the run is terminal.}
        reason_code: {type: string, description: Why the status is not success.}
        stage_outcomes: {type: array, items: {$ref: "#/components/schemas/StageOutcome"}}
        lab: {$ref: "#/components/schemas/LabRef"}
        plan: {$ref: "#/components/schemas/PlanRef"}
        started_by: {type: string}
        baseline_run_ref: {type: string, description: The id of the run that this one continues.}
        applied_decisions:
          type: array
          items: {type: string}
          description: >-
            The request ids of the resume and retry decisions that the orchestrator has taken up, so that it carries out
            each once.
        extensions: {$ref: "#/components/schemas/Extensions"}
    NavigationItem:
      type: object
      required: [id, label, route, capability]
      properties:
        id: {type: string}
        label: {type: string}
        route: {type: string}
        capability: {$ref: "#/components/schemas/Capability", description: That of the operation behind the page.}
    NewToken: {allOf: [{$ref: "#/components/schemas/Token"}, {type: object, required: [token], properties: {token: {type: string}}}]}
    NextCursor: {type: string, description: Pass it as `cursor` for the next page. Empty on the last page.}
    Offender:
      type: object
      required: [failures, run_id, reason_code]
      properties:
        plan: {type: string}
        lab: {type: string}
        asset_id: {type: string}
        failures: {type: integer}
        run_id: {type: string, description: The newest failure.}
        reason_code: {type: string}
    OperatorInterface:
      type: object
      properties:
        draft_id: {type: string}
        plan_draft_path: {type: string}
        plan_draft_sha256: {type: string, description: "`sha256:` and the plan hash."}
        start_verb: {type: string, description: The verb that the run was started with.}
    Pause:
      type: object
      required: [pause_id, control, reason, owner, created_at, stop_running]
      properties:
        pause_id: {type: string}
        control: {$ref: "#/components/schemas/PauseControl"}
        lab: {type: string}
        plan: {type: string, description: "A plan's name, which any author can change: it guards against accidents."}
        reason: {type: string}
        owner: {type: string, description: Who made the pause.}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time, description: The first moment at which it no longer holds. Absent if it has no end.}
        stop_running: {type: boolean, description: "Also stops the runs under way, at their next safe point."}
        lifted_at: {type: string, format: date-time}
        lifted_by: {type: string}
    PauseControl: {type: string, enum: [runs.execute, exports.create]}
    PauseList:
      type: object
      required: [pauses, next_cursor]
      properties: {pauses: {type: array, items: {$ref: "#/components/schemas/Pause"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    PausePreview:
      type: object
      required: [scope, labs, plans, running, started_last_24h, covered_by]
      properties:
        scope: {type: string, description: Says in words where it would hold.}
        labs: {type: array, items: {type: string}}
        plans: {type: array, items: {type: string}, description: The plans in its scope that have a draft or have run there.}
        running:
          type: array
          items: {$ref: "#/components/schemas/RunSummary"}
          description: The runs in its scope that are executing. They go on unless it stops them.
        started_last_24h: {type: integer, description: Counts the runs in its scope that started in the last 24 hours.}
        covered_by: {oneOf: [{$ref: "#/components/schemas/Pause"}, {type: "null"}], description: "A wider pause that holds already, if there is one."}
    PauseRequest:
      type: object
      additionalProperties: false
      required: [control]
      properties:
        control: {$ref: "#/components/schemas/PauseControl"}
        lab: {type: string, description: Absent means every lab.}
        plan: {type: string, description: A plan's name. Absent means every plan.}
        reason: {type: string, description: "Required, except in a preview."}
        expires_at: {type: string, format: date-time}
        stop_running: {type: boolean, description: "Also stop the runs under way, at their next safe point."}
    PlanNode:
      type: object
      required: [action_id, step_id, target_asset_id]
      properties:
        action_id: {type: string, description: "Depends only on the step, the asset and the matrix cell."}
        step_id: {type: string}
        target_asset_id: {type: string}
        matrix: {type: object, additionalProperties: {type: string}}
    PlanProblem:
      type: object
      required: [line, column, message]
      properties:
        line: {type: integer}
        column: {type: integer}
        message: {type: string}
    PlanRef:
      type: object
      properties: {name: {type: string}, labels: {type: object, additionalProperties: {type: string}}}
    Preview:
      type: object
      required: [plan_sha256, lab, graph, problems]
      properties:
        plan_sha256: {type: [string, "null"], description: Null if the text is not strict YAML.}
        lab: {type: string}
        graph: {$ref: "#/components/schemas/Graph", description: Empty if there are problems.}
        problems: {type: array, items: {$ref: "#/components/schemas/PlanProblem"}}
    RecordRef:
      type: object
      required: [path, line, record]
      properties:
        path: {type: string}
        line: {type: integer, description: Counts from 1.}
        record: {type: integer, description: Counts from 0 within the line.}
    RecoveryCodes:
      type: object
      required: [recovery_codes]
      properties: {recovery_codes: {type: array, items: {type: string}, description: Shown this once. Each works once.}}
    ResumeRequest:
      type: object
      additionalProperties: false
      properties:
        scope: {$ref: "#/components/schemas/Scope", default: run}
        target: {$ref: "#/components/schemas/Target"}
        override_drift: {type: boolean, description: Goes on in the same run although the lab has changed.}
        dry_run: {type: boolean, description: Only shows the decision and what would run.}
    Risk: {type: string, enum: [low, medium, high]}
    Role: {type: string, enum: [viewer, operator, admin]}
    Run:
      type: object
      required: [run_id, state, cancel_state, manifest, health, progress, continuations, may_act]
      properties:
        run_id: {type: string}
        state: {$ref: "#/components/schemas/RunState"}
        cancel_state: {$ref: "#/components/schemas/CancelState"}
        active_verb: {type: string, description: "The verb that holds the lock, if any."}
        manifest: {oneOf: [{$ref: "#/components/schemas/Manifest"}, {type: "null"}], description: Null if it is damaged.}
        health: {$ref: "#/components/schemas/RunHealth"}
        progress:
          type: object
          additionalProperties: {type: integer}
          description: Counts the run's actions by status, and all of them under "total".
        cancel: {$ref: "#/components/schemas/Cancel"}
        stop: {$ref: "#/components/schemas/Stop"}
        investigation: {$ref: "#/components/schemas/Investigation"}
        continuations: {type: array, items: {type: string}, description: The ids of the runs that have this one as their baseline.}
        may_act: {type: boolean, description: Whether the run's lab is one that the caller may act on.}
        problems: {type: array, items: {type: string}, description: Names the files that could not be read. The rest is shown all the same.}
    RunAction:
      allOf:
        - {$ref: "#/components/schemas/RunNode"}
        - type: object
          required: [step, attempts, verdicts]
          properties:
            step: {$ref: "#/components/schemas/Step"}
            attempts: {type: array, items: {$ref: "#/components/schemas/Attempt"}}
            verdicts: {type: array, items: {$ref: "#/components/schemas/Verdict"}}
    RunGraph:
      type: object
      required: [run_id, state, steps, nodes, edges]
      properties:
        run_id: {type: string}
        state: {$ref: "#/components/schemas/RunState"}
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}}
        nodes: {type: array, items: {$ref: "#/components/schemas/RunNode"}}
        edges: {type: array, items: {$ref: "#/components/schemas/Edge"}}
    RunHealth:
      type: object
      required: [stages]
      properties: {schema_version: {type: string}, stages: {type: array, items: {$ref: "#/components/schemas/StageOutcome"}}}
    RunList:
      type: object
      required: [runs, next_cursor]
      properties: {runs: {type: array, items: {$ref: "#/components/schemas/RunSummary"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    RunNode:
      allOf:
        - {$ref: "#/components/schemas/PlanNode"}
        - type: object
          required: [status]
          properties:
            status: {type: string, description: "`pending`, `running`, `interrupted` or the outcome of its last attempt."}
            reason_code: {type: string}
            expectations_missed: {type: integer, description: Counts its expectations whose telemetry did not arrive.}
            first_miss: {type: string, description: The verdict on the first of those.}
    RunState: {type: string, enum: [running, damaged, cancelled, success, partial, failed, interrupted, built]}
    RunStatus: {type: string, enum: [success, partial, failed]}
    RunSummary:
      type: object
      required: [run_id, state, started_at_utc]
      properties:
        run_id: {type: string}
        state: {$ref: "#/components/schemas/RunState"}
        started_at_utc: {type: string, format: date-time, description: "For a damaged run, when its manifest was last changed."}
        ended_at_utc: {type: string, format: date-time}
        reason_code: {type: string}
        lab: {type: string}
        plan: {type: string}
        labels: {type: object, additionalProperties: {type: string}}
        started_by: {type: string}
        baseline_run_ref: {type: string}
        activity: {$ref: "#/components/schemas/Activity", description: Present while the run is running.}
        actions: {$ref: "#/components/schemas/ActionCounts", description: "With `expectations`, absent while the run is running."}
        expectations: {$ref: "#/components/schemas/ExpectationCounts"}
        investigated: {type: boolean}
    Sample:
      type: object
      required: [id, name, description, yaml]
      properties:
        id: {type: string}
        name: {type: string}
        description: {type: string}
        yaml: {type: string}
    Scope: {type: string, enum: [run, stage, action]}
    SecondFactor:
      type: object
      required: [enabled, enrolled, recovery_codes_left]
      properties:
        enabled: {type: boolean, description: Whether the appliance asks for one.}
        enrolled: {type: boolean}
        recovery_codes_left: {type: integer}
        step_up_until: {type: string, format: date-time, description: Present while the last code still opens high-risk operations.}
    Selection:
      type: object
      required: [stages, actions, held]
      properties:
        stages: {type: array, items: {type: string}, description: Run in this order. The runner is among them only if it has actions.}
        actions: {type: array, items: {type: string}, description: In the graph's order.}
        held: {type: array, items: {$ref: "#/components/schemas/Held"}, description: Actions within the request's scope that stay as they are.}
    SenderStatus:
      type: object
      required: [name, last_seen, requests, log_records, data_points, spans]
      properties:
        name: {type: string}
        lab: {type: string, description: "The one lab that the certificate is bound to, if any."}
        last_seen: {type: string, format: date-time}
        requests: {type: integer}
        log_records: {type: integer}
        data_points: {type: integer}
        spans: {type: integer}
    Session:
      type: object
      required: [username, auth_provider, account_id, role, labs, session_id, expires_at, quarantine_access, mfa, break_glass]
      properties:
        username: {type: string}
        auth_provider: {type: string}
        account_id: {type: string, description: What `runtowerctl user` takes.}
        role: {$ref: "#/components/schemas/Role"}
        labs:
          type: [array, "null"]
          items: {type: string}
          description: The caller's own, as far as their ingress shows them. Null means every lab.
        session_id: {type: string, description: Names the login or token in audit rows. It is not a credential.}
        token_name: {type: string, description: Present if the caller sent a token.}
        ingress: {type: string}
        expires_at: {type: string, format: date-time, description: When it ends. Using a login puts that off.}
        quarantine_access: {type: boolean}
        mfa: {$ref: "#/components/schemas/SecondFactor"}
        break_glass: {oneOf: [{$ref: "#/components/schemas/BreakGlass"}, {type: "null"}], description: Null unless it is in force.}
    SettingSource: {type: string, enum: [default, file, ui, environment, flag]}
    Settings:
      type: object
      required: [ui, locked, sources]
      properties:
        ui: {$ref: "#/components/schemas/UISettings"}
        locked: {type: array, items: {type: string}, description: Lists the keys that a flag or the environment pins.}
        sources:
          type: object
          additionalProperties: {$ref: "#/components/schemas/SettingSource"}
          description: Says for each dotted key where its value comes from.
    Signal:
      type: object
      required: [name, health, message]
      properties:
        name: {type: string, description: "`connection`, `outcomes`, `telemetry` or `certificate`."}
        health: {$ref: "#/components/schemas/AssetHealth"}
        message: {type: string}
    SimilarList: {type: object, required: [runs], properties: {runs: {type: array, items: {$ref: "#/components/schemas/SimilarRun"}}}}
    SimilarRun:
      allOf: [{$ref: "#/components/schemas/RunSummary"}, {type: object, required: [cause], properties: {cause: {$ref: "#/components/schemas/Cause"}}}]
    Skip:
      type: object
      required: [reason, source, actor]
      properties:
        reason: {type: string, description: The free text of the request.}
        source: {type: string, description: "`pause:ID` or `cancel:ID`."}
        actor: {type: string}
    StageOutcome:
      type: object
      required: [stage, status]
      properties:
        stage: {type: string}
        status: {$ref: "#/components/schemas/StageStatus"}
        fail_mode: {$ref: "#/components/schemas/FailMode"}
        reason_code: {type: string}
        message: {type: string, description: Explains the reason to an operator. It holds no output of an action.}
        started_at_utc: {type: string, format: date-time}
        ended_at_utc: {type: string, format: date-time}
    StageStatus: {type: string, enum: [pending, running, success, failed, skipped]}
    StartRequest:
      type: object
      additionalProperties: false
      required: [draft_id]
      properties:
        draft_id: {type: string}
        verb: {type: string, enum: [simulate, build], default: simulate}
        lab: {type: string, default: default}
        plan_sha256: {type: string, description: "If given, it must be the draft's hash."}
    Started:
      type: object
      required: [run_id, verb]
      properties: {run_id: {type: string}, verb: {type: string}}
    Status:
      type: object
      required: [version, build, user, role, otlp_gateway]
      properties:
        version: {type: string}
        build: {$ref: "#/components/schemas/Build"}
        user: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        otlp_gateway: {$ref: "#/components/schemas/GatewayStatus"}
        tls: {$ref: "#/components/schemas/TLSStatus", description: "With `disk`, absent through an ingress that is bound to labs."}
        disk: {$ref: "#/components/schemas/DiskStatus"}
        ingresses:
          type: array
          items: {$ref: "#/components/schemas/IngressStatus"}
          description: The remote ingresses, for those who see every lab.
    Step:
      type: object
      required: [id, run, timeout]
      properties:
        id: {type: string}
        description: {type: string}
        technique: {type: string, description: "An optional ATT&CK label, such as T1078."}
        targets: {$ref: "#/components/schemas/Targets"}
        matrix:
          type: object
          additionalProperties: {type: array, items: {type: string}}
          description: Runs the step once for each combination of these variables' values.
        env: {type: object, additionalProperties: {type: string}}
        secrets: {type: array, items: {type: string}, description: Names of secrets to pass as variables.}
        needs: {type: array, items: {type: string}, description: Holds the ids of steps whose every action must succeed first.}
        run: {type: string}
        cleanup: {type: string}
        timeout: {type: string, description: A duration such as `10m`.}
        continue_on_error: {type: boolean, description: Makes a failure leave the run partial rather than failed.}
        idempotent: {type: boolean, description: Lets a resume run an action again that was cut off.}
        expect: {type: array, items: {$ref: "#/components/schemas/Expectation"}}
    Stop:
      type: object
      required: [pause_id, requested_at, requested_by, reason]
      properties:
        schema_version: {type: string}
        pause_id: {type: string}
        requested_at: {type: string, format: date-time}
        requested_by: {type: string}
        reason: {type: string}
    StuckList:
      type: object
      required: [runs, stuck_built_seconds, stuck_running_seconds, next_cursor]
      properties:
        runs: {type: array, items: {$ref: "#/components/schemas/StuckRun"}}
        stuck_built_seconds: {type: integer}
        stuck_running_seconds: {type: integer}
        next_cursor: {$ref: "#/components/schemas/NextCursor"}
    StuckRun:
      allOf:
        - {$ref: "#/components/schemas/RunSummary"}
        - type: object
          required: [since]
          properties: {since: {type: string, format: date-time, description: "When it started or, if it is running, when the verb at work did."}}
    TLSStatus:
      type: object
      required: [mode, names, expires_at]
      properties:
        mode: {type: string}
        names: {type: array, items: {type: string}}
        expires_at: {type: string, format: date-time}
        ca_sha256: {type: string}
        ca_expires_at: {type: string, format: date-time}
    Target:
      type: object
      properties: {stage: {type: string, description: For the scope `stage`.}, action_id: {type: string, description: For the scope `action`.}}
    Targets:
      type: object
      properties:
        assets: {type: array, items: {type: string}}
        tags: {type: array, items: {type: string}}
        os: {type: array, items: {type: string}}
        roles: {type: array, items: {type: string}}
    Token:
      type: object
      required: [token_id, name, owner, created_at, expires_at]
      properties:
        token_id: {type: string}
        name: {type: string}
        owner: {type: string, description: The ID of the account that the token acts as.}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    TokenList:
      type: object
      required: [tokens, next_cursor]
      properties: {tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}, next_cursor: {$ref: "#/components/schemas/NextCursor"}}
    Tower:
      type: object
      required: [window, since, counts, buckets, expectations, worst_plans, worst_assets, recent_failures, active, stuck, pauses]
      properties:
        window: {$ref: "#/components/schemas/Window"}
        since: {type: string, format: date-time}
        counts: {type: object, additionalProperties: {type: integer}, description: "Runs in the window, by state."}
        buckets: {type: array, items: {$ref: "#/components/schemas/Bucket"}}
        expectations: {$ref: "#/components/schemas/ExpectationShare"}
        worst_plans:
          type: array
          items: {$ref: "#/components/schemas/Offender"}
          description: With `worst_assets`, those with the most failed runs.
        worst_assets: {type: array, items: {$ref: "#/components/schemas/Offender"}}
        recent_failures: {type: array, items: {$ref: "#/components/schemas/RunSummary"}, description: The newest failed runs.}
        active: {type: array, items: {$ref: "#/components/schemas/RunSummary"}, description: "The running runs, whenever they started."}
        stuck: {type: integer, description: How many runs are stuck.}
        pauses: {type: array, items: {$ref: "#/components/schemas/Pause"}}
        problem: {type: string, description: Present if the pauses cannot be read.}
    UIAction:
      type: object
      required: [name, route, capability, risk, step_up]
      properties:
        name: {type: string}
        route: {type: string, description: Its method and path in the API. Operations that differ only in what the request asks for share one.}
        capability: {$ref: "#/components/schemas/Capability"}
        audit_action: {type: string, description: The action of its audit row. Absent if it changes nothing and discloses no evidence.}
        risk: {$ref: "#/components/schemas/Risk"}
        step_up: {type: boolean, description: Whether it needs a fresh second-factor code.}
    UIManifest:
      type: object
      required: [navigation, actions, features]
      properties:
        navigation: {type: array, items: {$ref: "#/components/schemas/NavigationItem"}}
        actions: {type: array, items: {$ref: "#/components/schemas/UIAction"}}
        features: {$ref: "#/components/schemas/Features"}
    UISettings:
      type: object
      description: Nested as in the configuration file. In an update, null gives a key back to the file.
      properties:
        network: {type: object, properties: {allowlist: {type: [array, "null"], items: {type: string}}}}
        sessions: {type: object, properties: {idle_timeout_seconds: {type: [integer, "null"]}}}
        security: {type: object, properties: {allow_quarantine_access: {type: [boolean, "null"]}}}
        exports:
          type: object
          properties: {allow_quarantine: {type: [boolean, "null"]}, allow_binary_evidence: {type: [boolean, "null"]}}
    Verdict:
      type: object
      required: [action_id, step_id, target_asset_id, attempt, expectation, verdict, reason_code, count, min_count]
      properties:
        schema_version: {type: string}
        action_id: {type: string}
        step_id: {type: string}
        target_asset_id: {type: string}
        attempt: {type: integer}
        technique: {type: string}
        expectation: {type: string, description: The expectation's name in the plan.}
        verdict: {$ref: "#/components/schemas/VerdictResult"}
        reason_code: {type: string}
        message: {type: string}
        count: {type: integer, description: How many records matched in time.}
        min_count: {type: integer}
        latency_ms: {type: integer, description: The time from the action's start until the expectation was met.}
        matches:
          type: array
          items: {$ref: "#/components/schemas/RecordRef"}
          description: Point at matching records; there may be fewer than `count`.
        carried_over_from: {type: string, description: "The run in which this verdict was reached, if not this one."}
    VerdictResult: {type: string, enum: [met, no_telemetry, no_match, gateway_off, not_run]}
    Window: {type: string, enum: ["1h", "24h", "7d"]}
