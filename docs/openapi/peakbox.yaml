# Made by scripts/write_openapi.py.
openapi: 3.1.0
info: {title: peakbox, version: '1'}
paths:
  /:
    get:
      summary: The status page, which holds no data itself
      x-needs: nothing
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/abort:
    post:
      summary: End any run, disarm, and hold the outputs safe
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/InstrumentBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/acknowledge:
    post:
      summary: Clear the alerts
      x-needs: operator
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/arm:
    post:
      summary: Record the next start signals
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/ArmBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/audit:
    get:
      summary: The audit trail, newest first
      x-needs: manager
      security:
      - token: []
      - login: []
      parameters:
      - name: kind
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Kind'}
          - {type: 'null'}
      - name: actor
        in: query
        required: false
        schema: {type: string, maxLength: 200}
      - name: text
        in: query
        required: false
        schema: {type: string, maxLength: 200}
      - name: since
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, format: date}
          - {type: 'null'}
      - name: until
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, format: date}
          - {type: 'null'}
      - name: brief
        in: query
        required: false
        schema: {type: boolean}
      - name: limit
        in: query
        required: false
        schema: {type: integer, minimum: 1, maximum: 1000}
      - name: offset
        in: query
        required: false
        schema: {type: integer, minimum: 0, maximum: 1000000000}
      - name: subject
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/TrailLine'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/baseline:
    get:
      summary: The last minutes between runs
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: instrument
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Traces'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/disarm:
    post:
      summary: Stop waiting for start signals
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/InstrumentBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/health:
    get:
      summary: The part of the status that holds no signal or sample
      x-needs: nothing
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Health'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/logbook:
    get:
      summary: The logbook, newest first
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: limit
        in: query
        required: false
        schema: {type: integer, minimum: 1, maximum: 1000}
      - name: offset
        in: query
        required: false
        schema: {type: integer, minimum: 0, maximum: 1000000000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/LogEntry'}
        default: {$ref: '#/components/responses/Refusal'}
    post:
      summary: Add a note
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/NoteBody'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/methods:
    get:
      summary: The methods that a sequence can name
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: instrument
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {type: string}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/outputs:
    post:
      summary: Set a relay or move a valve, between runs
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SwitchBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/pair:
    post:
      summary: Trade a pairing code for a token
      x-needs: privacy
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Introduction'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Introduction'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/release:
    post:
      summary: End the hold after an abort
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/InstrumentBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs:
    get:
      summary: The runs, newest first
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: limit
        in: query
        required: false
        schema: {type: integer, minimum: 1, maximum: 1000}
      - name: offset
        in: query
        required: false
        schema: {type: integer, minimum: 0, maximum: 1000000000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/ListedRun'}
        default: {$ref: '#/components/responses/Refusal'}
    post:
      summary: Start a run at once
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/StartBody'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Started'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}:
    get:
      summary: A run with its peaks
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LiveRun'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/extend:
    post:
      summary: Lengthen the run in progress
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/ExtendBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LiveRun'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/peaks.csv:
    get:
      summary: A finished run's peak table
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            text/csv: {}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/sample:
    post:
      summary: Revise a run's sample details
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SampleBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LiveRun'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/stop:
    post:
      summary: End a run early, keeping its data
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LiveRun'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/trace.csv:
    get:
      summary: A finished run's whole trace
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: channel
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/csv: {}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/traces:
    get:
      summary: A run's traces, thinned for display
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: channel
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Traces'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences:
    get:
      summary: The sequences, newest first
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: limit
        in: query
        required: false
        schema: {type: integer, minimum: 1, maximum: 1000}
      - name: offset
        in: query
        required: false
        schema: {type: integer, minimum: 0, maximum: 1000000000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/SequenceSummary'}
        default: {$ref: '#/components/responses/Refusal'}
    post:
      summary: Load a sequence, and perhaps start it
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LoadBody'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Started'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/{sequence_id}:
    get:
      summary: A sequence with its injections
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: sequence_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SequenceView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/{sequence_id}/confirm:
    post:
      summary: Say which vial is next, and name runs
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: sequence_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/ConfirmBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/{sequence_id}/control:
    post:
      summary: Start, pause, resume, skip, reinject, stop or abort
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: sequence_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/ControlBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/{sequence_id}/edit:
    post:
      summary: Change what has not been run yet
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: sequence_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EditBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/{sequence_id}/priority:
    post:
      summary: Inject a sample next
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: sequence_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/PriorityBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {type: object}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/plan:
    post:
      summary: Check a sequence, and list its injections
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SequenceBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Estimate'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sequences/read:
    post:
      summary: Read a sequence file, to edit or load it
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/FileBody'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SequenceSource'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/session:
    get:
      summary: Who the caller is taken for
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SessionInfo'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/status:
    get:
      summary: All of the box's state
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/FullStatus'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/batch:
    get:
      summary: The changes after a cursor, or 409
      x-needs: peer or manager
      security:
      - token: []
      - login: []
      parameters:
      - name: store
        in: query
        required: true
        schema: {type: string}
      - name: counter
        in: query
        required: true
        schema: {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
      - name: hash
        in: query
        required: false
        schema: {type: string}
      - name: limit
        in: query
        required: false
        schema: {type: integer, minimum: 0}
      - name: bytes
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/vnd.peakbox.batch: {}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/glimpses/{run_id}:
    get:
      summary: A run in progress, with thinned traces and live peaks
      x-needs: peer or manager
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Glimpse'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/head:
    get:
      summary: Who the box is, and where its log ends
      x-needs: peer or manager
      security:
      - token: []
      - login: []
      parameters:
      - name: archive
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Greeting'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/parcels:
    post:
      summary: Hand over a method, to be used between runs
      x-needs: peer or manager
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Parcel'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/receipts:
    post:
      summary: Say how far an archive has committed
      x-needs: peer or manager
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Receipt'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
  /login:
    get:
      summary: The login form
      x-needs: privacy
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
    post:
      summary: Log in with `name` and `password`, for a cookie
      x-needs: privacy
      requestBody:
        content:
          application/x-www-form-urlencoded: {}
      responses:
        '303': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
  /logout:
    post:
      summary: End this login
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '303': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
  /metrics:
    get:
      summary: The health, for Prometheus
      x-needs: nothing
      responses:
        '200':
          description: Done
          content:
            text/plain: {}
        default: {$ref: '#/components/responses/Refusal'}
  /plotly.js:
    get:
      summary: The plotting library
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            text/javascript: {}
        default: {$ref: '#/components/responses/Refusal'}
  /static/{filename}:
    get:
      summary: The pages' scripts and styles
      x-needs: nothing
      parameters:
      - name: filename
        in: path
        required: true
        schema: {type: string}
      responses:
        '200': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    login: {type: apiKey, in: cookie, name: peakbox-STORE, description: Set by POST /login. Every POST
        then needs X-CSRF-Token too.}
  responses:
    Refusal:
      description: Why not
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
  schemas:
    Analysis:
      title: Analysis
      type: object
      properties:
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
        findings:
          type: array
          items: {$ref: '#/components/schemas/Finding'}
        checks:
          type: array
          items: {$ref: '#/components/schemas/Check'}
          default: []
        columns:
          type: object
          additionalProperties: {type: string}
          default: {}
        calibration:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        noise_blank:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        notes:
          type: array
          items: {type: string}
          default: []
        channels:
          type: array
          items: {type: string}
          default: []
      required: [verdict, findings]
    ArmBody:
      title: ArmBody
      type: object
      properties:
        type:
          enum: [blank, duplicate, qc, sample, spike, standard, suitability]
        level:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
        weight:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        multiplier:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        dilution:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        injection_volume_ul:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        amounts:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: 0, maximum: 1.0e+100}
          maxProperties: 500
        values:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxProperties: 50
        of: {type: string, maxLength: 200}
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        sample: {type: string, maxLength: 200, minLength: 1}
        duration_s:
          anyOf:
          - {type: number, exclusiveMinimum: 0, maximum: 604800}
          - {type: 'null'}
          default: null
        vial: {type: string, maxLength: 200, default: ''}
        operator: {type: string, maxLength: 200, default: ''}
        comment: {type: string, maxLength: 2000, default: ''}
        lims_id: {type: string, maxLength: 200, default: ''}
        injections:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000}
          - {type: 'null'}
          default: 1
      required: [sample]
      additionalProperties: false
    ArmedFor:
      title: ArmedFor
      type: object
      properties:
        sample: {type: string}
        injections:
          anyOf:
          - {type: integer}
          - {type: 'null'}
        done: {type: integer}
      required: [sample, injections, done]
    Baseline:
      title: Baseline
      type: object
      properties:
        window_s: {type: number}
        noise: {type: number}
        peak_to_peak: {type: number}
        drift_per_hour: {type: number}
      required: [window_s, noise, peak_to_peak, drift_per_hour]
    ChannelHealth:
      title: ChannelHealth
      type: object
      properties:
        name: {type: string}
        health: {type: string}
        readings: {type: integer}
        lost: {type: integer}
        nominal_rate_hz: {type: number}
        rate_hz:
          anyOf:
          - {type: number}
          - {type: 'null'}
      required: [name, health, readings, lost, nominal_rate_hz, rate_hz]
    ChannelStatus:
      title: ChannelStatus
      type: object
      properties:
        name: {type: string}
        unit: {type: string}
        value:
          anyOf:
          - {type: number}
          - {type: 'null'}
        problem:
          anyOf:
          - {type: string}
          - {type: 'null'}
        health: {type: string}
        readings: {type: integer}
        lost: {type: integer}
        nominal_rate_hz: {type: number}
        rate_hz:
          anyOf:
          - {type: number}
          - {type: 'null'}
        baseline:
          anyOf:
          - {$ref: '#/components/schemas/Baseline'}
          - {type: 'null'}
      required: [name, unit, value, problem, health, readings, lost, nominal_rate_hz, rate_hz, baseline]
    Check:
      title: Check
      type: object
      properties:
        subject: {type: string}
        figure: {type: string}
        value:
          anyOf:
          - {type: number}
          - {type: 'null'}
        min:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        max:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        verdict: {type: string}
        note: {type: string, default: ''}
      required: [subject, figure, value, verdict]
    Closing:
      title: Closing
      type: object
      properties:
        condition: {type: string}
        result: {type: string}
        text: {type: string}
        calibration:
          anyOf:
          - {type: string}
          - {type: 'null'}
        checks:
          type: array
          items: {$ref: '#/components/schemas/Check'}
      required: [condition, result, text, calibration, checks]
    ConfirmBody:
      title: ConfirmBody
      type: object
      properties:
        revision: {type: integer, minimum: 0, maximum: 1000000000}
        next: {type: integer, minimum: 0, maximum: 1000000000}
        runs:
          type: object
          additionalProperties: {type: integer, minimum: 0, maximum: 1000000000}
          maxProperties: 5000
          default: {}
      required: [revision, next]
      additionalProperties: false
    ControlBody:
      title: ControlBody
      type: object
      properties:
        command:
          enum: [abort, pause, reinject, resume, skip, start, stop]
        revision:
          anyOf:
          - {type: integer, minimum: 0, maximum: 1000000000}
          - {type: 'null'}
          default: null
      required: [command]
      additionalProperties: false
    Cursor:
      title: Cursor
      type: object
      properties:
        store: {type: string}
        counter: {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904, default: 0}
        hash: {type: string, default: ''}
      required: [store]
    EditBody:
      title: EditBody
      type: object
      properties:
        sequence: {type: object}
        reason: {type: string, maxLength: 2000, pattern: \S}
        edition:
          anyOf:
          - {type: integer, minimum: 0, maximum: 1000000000}
          - {type: 'null'}
          default: null
      required: [sequence, reason]
      additionalProperties: false
    Error:
      title: Error
      type: object
      properties:
        error: {type: string}
      required: [error]
    Estimate:
      title: Estimate
      type: object
      properties:
        injections:
          type: array
          items: {$ref: '#/components/schemas/Planned'}
        time_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
        disk_bytes:
          anyOf:
          - {type: number}
          - {type: 'null'}
        notes:
          type: array
          items: {type: string}
      required: [injections, time_s, disk_bytes, notes]
    ExtendBody:
      title: ExtendBody
      type: object
      properties:
        by_s: {type: number, exclusiveMinimum: 0, maximum: 604800}
      required: [by_s]
      additionalProperties: false
    FileBody:
      title: FileBody
      type: object
      properties:
        name: {type: string, maxLength: 200, minLength: 1}
        data: {type: string, contentEncoding: base64}
      required: [name, data]
      additionalProperties: false
    Finding:
      title: Finding
      type: object
      properties:
        kind: {type: string}
        name: {type: string}
        channel: {type: string}
        role: {type: string, default: ''}
        peaks:
          type: array
          items: {type: integer}
          default: []
        expected_min:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        rt_min:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        area:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        height:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        amount:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        unit: {type: string, default: ''}
        amount_low:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        amount_high:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        flags:
          type: array
          items: {type: string}
          default: []
        figures:
          type: object
          additionalProperties:
            anyOf:
            - {type: number}
            - {type: 'null'}
          default: {}
        notes:
          type: object
          additionalProperties: {type: string}
          default: {}
      required: [kind, name, channel]
    FullStatus:
      title: FullStatus
      type: object
      properties:
        name: {type: string}
        verdict:
          enum: [attention, ready, running]
        reasons:
          type: array
          items: {type: string}
        problems:
          type: array
          items: {type: string}
        alerts:
          type: array
          items: {$ref: '#/components/schemas/LogEntry'}
        state:
          enum: [armed, processing, ready, running]
        run:
          anyOf:
          - {$ref: '#/components/schemas/RunProgress'}
          - {type: 'null'}
        method: {$ref: '#/components/schemas/MethodSummary'}
        channels:
          type: array
          items: {$ref: '#/components/schemas/ChannelStatus'}
        instruments:
          type: array
          items: {$ref: '#/components/schemas/InstrumentStatus'}
        disk_free_bytes: {type: integer}
        disk_days_left: {type: number}
        temperature_c:
          anyOf:
          - {type: number}
          - {type: 'null'}
        clock_synced:
          anyOf:
          - {type: boolean}
          - {type: 'null'}
        last_sync_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
        links:
          type: object
          additionalProperties:
            anyOf:
            - {type: string}
            - {type: 'null'}
        sampler_restarts: {type: integer}
        write_backlog_s: {type: number}
        unsynced_runs:
          anyOf:
          - {type: integer}
          - {type: 'null'}
      required: [name, verdict, reasons, problems, alerts, state, run, method, channels, instruments,
        disk_free_bytes, disk_days_left, temperature_c, clock_synced, last_sync_at, links, sampler_restarts,
        write_backlog_s, unsynced_runs]
    Glimpse:
      title: Glimpse
      type: object
      properties:
        run: {$ref: '#/components/schemas/LiveRun'}
        traces:
          type: array
          items: {$ref: '#/components/schemas/ThinnedTrace'}
      required: [run, traces]
    Greeting:
      title: Greeting
      type: object
      properties:
        format: {type: integer}
        name: {type: string, maxLength: 200}
        head: {$ref: '#/components/schemas/Cursor'}
        version:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        state:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        unsynced:
          anyOf:
          - {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
          - {type: 'null'}
          default: null
        confirmed:
          anyOf:
          - {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
          - {type: 'null'}
          default: null
        archive:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        clock:
          anyOf:
          - {type: integer, exclusiveMinimum: -1099511627776, exclusiveMaximum: 1099511627776}
          - {type: 'null'}
          default: null
      required: [format, name, head]
    Health:
      title: Health
      type: object
      properties:
        name: {type: string}
        verdict:
          enum: [attention, ready, running]
        reasons:
          type: array
          items: {type: string}
        state:
          enum: [armed, processing, ready, running]
        disk_free_bytes: {type: integer}
        disk_days_left: {type: number}
        temperature_c:
          anyOf:
          - {type: number}
          - {type: 'null'}
        clock_synced:
          anyOf:
          - {type: boolean}
          - {type: 'null'}
        last_sync_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
        problem_count: {type: integer}
        alert_count: {type: integer}
        unsynced_runs:
          anyOf:
          - {type: integer}
          - {type: 'null'}
        instruments:
          type: array
          items: {$ref: '#/components/schemas/InstrumentHealth'}
      required: [name, verdict, reasons, state, disk_free_bytes, disk_days_left, temperature_c, clock_synced,
        last_sync_at, problem_count, alert_count, unsynced_runs, instruments]
    InstrumentBody:
      title: InstrumentBody
      type: object
      properties:
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
      required: []
      additionalProperties: false
    InstrumentHealth:
      title: InstrumentHealth
      type: object
      properties:
        name: {type: string}
        state:
          enum: [armed, processing, ready, running]
        channels:
          type: array
          items: {$ref: '#/components/schemas/ChannelHealth'}
      required: [name, state, channels]
    InstrumentStatus:
      title: InstrumentStatus
      type: object
      properties:
        name: {type: string}
        state:
          enum: [armed, processing, ready, running]
        run:
          anyOf:
          - {$ref: '#/components/schemas/RunProgress'}
          - {type: 'null'}
        method: {$ref: '#/components/schemas/MethodSummary'}
        can_arm: {type: boolean}
        armed:
          anyOf:
          - {$ref: '#/components/schemas/ArmedFor'}
          - {type: 'null'}
        ready: {type: boolean}
        halted: {type: boolean}
        channels:
          type: array
          items: {$ref: '#/components/schemas/ChannelStatus'}
        outputs:
          type: array
          items: {$ref: '#/components/schemas/OutputStatus'}
        sequence:
          anyOf:
          - {$ref: '#/components/schemas/SequenceSummary'}
          - {type: 'null'}
      required: [name, state, run, method, can_arm, armed, ready, halted, channels, outputs, sequence]
    Introduction:
      title: Introduction
      type: object
      properties:
        program: {type: string, maxLength: 200}
        store: {type: string, pattern: '^[0-9a-f-]{36}\Z'}
        name: {type: string, maxLength: 200, minLength: 1}
        secret: {type: string, maxLength: 200}
      required: [program, store, name, secret]
    Kind:
      title: Kind
      enum: [arming, branch, calibration, choice, chunk, damaged, dispatch, extension, filter, import,
        import_mark, injection, layout, library, log, mass_library, method, notice, original, outcome,
        parcel, result, run, sample, seal, sequence, sequence_end, signature, tombstone]
    Line:
      title: Line
      type: object
      properties:
        sample: {type: string}
        vial: {type: string, default: ''}
        type: {type: string, default: ''}
        level:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        method: {type: string, default: ''}
        lims_id: {type: string, default: ''}
        row:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        injection: {type: integer, default: 1}
        attempt: {type: integer, default: 1}
        update: {type: string, default: ''}
        state: {type: string, default: planned}
        run_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        provisional: {type: boolean, default: false}
        note: {type: string, default: ''}
      required: [sample]
    ListedRun:
      title: ListedRun
      type: object
      properties:
        id: {type: string}
        sample:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        state: {$ref: '#/components/schemas/RunState'}
        reason:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        sha256:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        box:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        started_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        duration_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        instrument:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        trace_freed: {type: boolean, default: false}
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        provisional: {type: boolean, default: false}
        sequence:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        standing:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        synced: {type: boolean}
      required: [id, state, synced]
    LiveChannel:
      title: LiveChannel
      type: object
      properties:
        name: {type: string}
        unit: {type: string}
        points: {type: integer}
        lost: {type: integer}
        gaps:
          type: array
          items:
            type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: number}
            - {type: number}
            items: false
        clipped:
          type: array
          items:
            type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: number}
            - {type: number}
            items: false
        peaks:
          type: array
          items: {$ref: '#/components/schemas/Peak'}
      required: [name, unit, points, lost, gaps, clipped, peaks]
    LiveRun:
      title: LiveRun
      type: object
      properties:
        id: {type: string}
        sample:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        state: {$ref: '#/components/schemas/RunState'}
        reason:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        sha256:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        box:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        started_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        duration_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        instrument:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        trace_freed: {type: boolean, default: false}
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        provisional: {type: boolean, default: false}
        sequence:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        standing:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        details:
          anyOf:
          - {$ref: '#/components/schemas/Sample'}
          - {type: 'null'}
        channels:
          type: array
          items: {$ref: '#/components/schemas/LiveChannel'}
        analysis:
          anyOf:
          - {$ref: '#/components/schemas/Analysis'}
          - {type: 'null'}
          default: null
        cautions:
          type: array
          items: {type: string}
          default: []
      required: [id, state, details, channels]
    LoadBody:
      title: LoadBody
      type: object
      properties:
        sequence: {type: object}
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        start: {type: boolean, default: false}
      required: [sequence]
      additionalProperties: false
    LogEntry:
      title: LogEntry
      type: object
      properties:
        at: {type: string}
        level: {type: string}
        topic: {type: string}
        text: {type: string}
        actor: {type: string}
        instrument:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        run_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        time_min:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
      required: [at, level, topic, text, actor]
    MethodSummary:
      title: MethodSummary
      type: object
      properties:
        name: {type: string}
        duration_s: {type: number}
        calibration:
          anyOf:
          - {type: string}
          - {type: 'null'}
        has_compounds: {type: boolean}
        internal_standards:
          type: array
          items: {type: string}
        sample_values:
          type: array
          items: {type: string}
      required: [name, duration_s, calibration, has_compounds, internal_standards, sample_values]
    NoteBody:
      title: NoteBody
      type: object
      properties:
        text: {type: string, maxLength: 2000}
        run_id:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
      required: [text]
      additionalProperties: false
    OutputStatus:
      title: OutputStatus
      type: object
      properties:
        name: {type: string}
        state:
          anyOf:
          - {type: string}
          - {type: 'null'}
        states:
          type: array
          items: {type: string}
      required: [name, state, states]
    Parcel:
      title: Parcel
      type: object
      properties:
        id: {type: string, maxLength: 200}
        archive: {type: string, maxLength: 200}
        box: {type: string, maxLength: 200}
        kind: {type: string, maxLength: 200}
        name: {type: string, maxLength: 200}
        body: {type: string, maxLength: 2000000}
        instrument:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        replaces:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        start: {type: boolean, default: false}
        actor: {type: string, maxLength: 200}
        reason: {type: string, maxLength: 10000}
      required: [id, archive, box, kind, name, body, actor, reason]
    Peak:
      title: Peak
      type: object
      properties:
        rt_min: {type: number}
        start_min: {type: number}
        end_min: {type: number}
        area: {type: number}
        height: {type: number}
        code: {type: string}
        baseline:
          type: array
          items:
            type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: number}
            - {type: number}
            items: false
        flags:
          type: array
          items: {type: string}
          default: []
        ceilings:
          type: array
          items:
            type: array
            items:
              type: array
              minItems: 2
              maxItems: 2
              prefixItems:
              - {type: number}
              - {type: number}
              items: false
          default: []
      required: [rt_min, start_min, end_min, area, height, code, baseline]
    Planned:
      title: Planned
      type: object
      properties:
        sample: {type: string}
        vial: {type: string, default: ''}
        type: {type: string, default: ''}
        level:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        method: {type: string, default: ''}
        lims_id: {type: string, default: ''}
        row:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        injection: {type: integer, default: 1}
        attempt: {type: integer, default: 1}
        update: {type: string, default: ''}
        state: {type: string, default: planned}
        run_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        provisional: {type: boolean, default: false}
        note: {type: string, default: ''}
        number: {type: integer}
        start_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
        duration_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
      required: [sample, number, start_s, duration_s]
    PriorityBody:
      title: PriorityBody
      type: object
      properties:
        row: {type: object}
      required: [row]
      additionalProperties: false
    Receipt:
      title: Receipt
      type: object
      properties:
        archive: {type: string, maxLength: 200}
        cursor: {$ref: '#/components/schemas/Cursor'}
        landmarks:
          type: array
          items:
            type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
            - {type: string, maxLength: 200}
            items: false
          maxItems: 2000
          default: []
        lacks:
          type: array
          items:
            type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
            - {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904}
            items: false
          maxItems: 101
          default: []
      required: [archive, cursor]
    Role:
      title: Role
      enum: [manager, operator, peer, viewer]
    RunProgress:
      title: RunProgress
      type: object
      properties:
        id: {type: string}
        sample: {type: string}
        points_stored: {type: integer}
        elapsed_s: {type: number}
        duration_s: {type: number}
        live_peaks: {type: integer}
      required: [id, sample, points_stored, elapsed_s, duration_s, live_peaks]
    RunState:
      title: RunState
      enum: [complete, damaged, interrupted, running, stopped]
    Sample:
      title: Sample
      type: object
      properties:
        name: {type: string}
        vial: {type: string, default: ''}
        operator: {type: string, default: ''}
        comment: {type: string, default: ''}
        lims_id: {type: string, default: ''}
        type: {type: string, default: sample}
        level:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
          default: null
        weight:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
          default: null
        multiplier:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
          default: null
        dilution:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
          default: null
        injection_volume_ul:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
          default: null
        amounts:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: 0, maximum: 1.0e+100}
          maxProperties: 500
          default: {}
        values:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxProperties: 50
          default: {}
        of: {type: string, default: ''}
      required: [name]
    SampleBody:
      title: SampleBody
      type: object
      properties:
        type:
          enum: [blank, duplicate, qc, sample, spike, standard, suitability]
        level:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
        weight:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        multiplier:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        dilution:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        injection_volume_ul:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        amounts:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: 0, maximum: 1.0e+100}
          maxProperties: 500
        values:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxProperties: 50
        of: {type: string, maxLength: 200}
        reason: {type: string, maxLength: 2000}
        name:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        vial:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        operator:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        comment:
          anyOf:
          - {type: string, maxLength: 2000}
          - {type: 'null'}
          default: null
        lims_id:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
      required: [reason]
      additionalProperties: false
    SequenceBody:
      title: SequenceBody
      type: object
      properties:
        sequence: {type: object}
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
      required: [sequence]
      additionalProperties: false
    SequenceSource:
      title: SequenceSource
      type: object
      properties:
        table: {type: object}
        places:
          type: array
          items: {type: string}
          default: []
        errors:
          type: array
          items: {type: string}
          default: []
        notes:
          type: array
          items: {type: string}
          default: []
      required: [table]
    SequenceSummary:
      title: SequenceSummary
      type: object
      properties:
        id: {type: string}
        name: {type: string, default: ''}
        box: {type: string, default: ''}
        instrument: {type: string, default: ''}
        round: {type: integer, default: 1}
        state: {type: string}
        reason: {type: string, default: ''}
        started_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        due_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        done: {type: integer, default: 0}
        total: {type: integer, default: 0}
        left_s: {type: number, default: 0.0}
        next:
          anyOf:
          - {$ref: '#/components/schemas/Line'}
          - {type: 'null'}
          default: null
        revision: {type: integer, default: 0}
      required: [id, state]
    SequenceView:
      title: SequenceView
      type: object
      properties:
        id: {type: string}
        name: {type: string, default: ''}
        box: {type: string, default: ''}
        instrument: {type: string, default: ''}
        round: {type: integer, default: 1}
        state: {type: string}
        reason: {type: string, default: ''}
        started_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        due_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        done: {type: integer, default: 0}
        total: {type: integer, default: 0}
        left_s: {type: number, default: 0.0}
        next:
          anyOf:
          - {$ref: '#/components/schemas/Line'}
          - {type: 'null'}
          default: null
        revision: {type: integer, default: 0}
        sequence: {type: object}
        edition: {type: integer}
        locked_rows:
          type: array
          items: {type: integer}
        past:
          type: array
          items: {$ref: '#/components/schemas/Line'}
        upcoming:
          type: array
          items: {$ref: '#/components/schemas/Line'}
        unidentified:
          type: array
          items: {type: string}
        closings:
          type: array
          items: {$ref: '#/components/schemas/Closing'}
      required: [id, state, sequence, edition, locked_rows, past, upcoming, unidentified, closings]
    SessionInfo:
      title: SessionInfo
      type: object
      properties:
        user: {type: string}
        role: {$ref: '#/components/schemas/Role'}
        csrf_token:
          anyOf:
          - {type: string}
          - {type: 'null'}
      required: [user, role, csrf_token]
    StartBody:
      title: StartBody
      type: object
      properties:
        type:
          enum: [blank, duplicate, qc, sample, spike, standard, suitability]
        level:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
        weight:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        multiplier:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        dilution:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        injection_volume_ul:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
        amounts:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: 0, maximum: 1.0e+100}
          maxProperties: 500
        values:
          type: object
          propertyNames: {maxLength: 200, minLength: 1}
          additionalProperties: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxProperties: 50
        of: {type: string, maxLength: 200}
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        sample: {type: string, maxLength: 200, minLength: 1}
        duration_s:
          anyOf:
          - {type: number, exclusiveMinimum: 0, maximum: 604800}
          - {type: 'null'}
          default: null
        vial: {type: string, maxLength: 200, default: ''}
        operator: {type: string, maxLength: 200, default: ''}
        comment: {type: string, maxLength: 2000, default: ''}
        lims_id: {type: string, maxLength: 200, default: ''}
      required: [sample]
      additionalProperties: false
    Started:
      title: Started
      type: object
      properties:
        id: {type: string}
      required: [id]
    SwitchBody:
      title: SwitchBody
      type: object
      properties:
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        output: {type: string, maxLength: 200, minLength: 1}
        state:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: integer}
      required: [output, state]
      additionalProperties: false
    ThinnedTrace:
      title: ThinnedTrace
      type: object
      properties:
        name: {type: string}
        time_min:
          type: array
          items: {type: number}
        signal:
          type: array
          items: {type: number}
      required: [name, time_min, signal]
    Traces:
      title: Traces
      type: object
      properties:
        channels:
          type: array
          items: {$ref: '#/components/schemas/ThinnedTrace'}
      required: [channels]
    TrailLine:
      title: TrailLine
      type: object
      properties:
        store: {type: string}
        counter: {type: integer}
        at: {type: string, default: ''}
        actor: {type: string, default: ''}
        kind: {type: string}
        subject: {type: string, default: ''}
        text: {type: string, default: ''}
        reason: {type: string, default: ''}
      required: [store, counter, kind]
