# Made by scripts/write_openapi.py.
openapi: 3.1.0
info: {title: peakdesk, version: '1'}
paths:
  /:
    get:
      summary: The page of runs
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            text/html: {}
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
  /api/v1/boxes:
    get:
      summary: The fleet
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/BoxView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/boxes/{name}/acknowledge:
    post:
      summary: Clear a box's notices
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: name
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/BoxView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/boxes/{name}/methods:
    post:
      summary: Queue a method or a calibration for a box
      x-needs: manager
      security:
      - token: []
      - login: []
      parameters:
      - name: name
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SendBody'}
      responses:
        '202':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/BoxView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/boxes/{name}/sync:
    post:
      summary: Pull from a box now, not at its next turn
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: name
        in: path
        required: true
        schema: {type: string}
      responses:
        '202':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/BoxView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/health:
    get:
      summary: Whether the desk answers
      x-needs: nothing
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: object
                additionalProperties: {type: string}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/layouts:
    post:
      summary: Save or withdraw a layout
      x-needs: manager
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LayoutChange'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SavedLayout'}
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
  /api/v1/runs:
    get:
      summary: Find runs, newest first
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: text
        in: query
        required: false
        schema: {type: string, maxLength: 200}
      - name: box
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: state
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/RunState'}
          - {type: 'null'}
      - name: sequence
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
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
                items: {$ref: '#/components/schemas/RunSummary'}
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
  /api/v1/runs/{run_id}/glimpse:
    get:
      summary: Follow a run in progress; 409 until a glimpse has come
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
              schema: {$ref: '#/components/schemas/Glimpse'}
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
  /api/v1/sync/batches:
    post:
      summary: Add a batch of the box's log
      x-needs: peer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/vnd.peakbox.batch: {}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Receipt'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/glimpses:
    post:
      summary: Show a run that is being followed
      x-needs: peer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Glimpse'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/sync/greetings:
    post:
      summary: Learn what the archive has and has queued; 204 if no news
      x-needs: peer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Greeting'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Reply'}
        default: {$ref: '#/components/responses/Refusal'}
  /boxes:
    get:
      summary: The fleet's page
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /boxes/{name}/acknowledge:
    post:
      summary: Clear a box's notices, and go back to the fleet
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: name
        in: path
        required: true
        schema: {type: string}
      responses:
        '303': {description: Done}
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
  /reports:
    get:
      summary: The page on which a report is chosen
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: runs
        in: query
        required: false
        schema: {type: string}
      - name: sequence
        in: query
        required: false
        schema: {type: string}
      - name: calibration
        in: query
        required: false
        schema: {type: string}
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1}
          - {type: 'null'}
      - name: layout
        in: query
        required: false
        schema: {type: string}
      - name: replicates
        in: query
        required: false
        schema: {type: boolean}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /reports/{kind}.{ending}:
    get:
      summary: A report, as pdf, html, xlsx or txt
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: kind
        in: path
        required: true
        schema: {type: string}
      - name: ending
        in: path
        required: true
        schema: {type: string}
      - name: runs
        in: query
        required: false
        schema: {type: string}
      - name: sequence
        in: query
        required: false
        schema: {type: string}
      - name: calibration
        in: query
        required: false
        schema: {type: string}
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1}
          - {type: 'null'}
      - name: layout
        in: query
        required: false
        schema: {type: string}
      - name: replicates
        in: query
        required: false
        schema: {type: boolean}
      responses:
        '200':
          description: Done
          content:
            '*/*': {}
        default: {$ref: '#/components/responses/Refusal'}
  /reports/layouts:
    get:
      summary: The editor of the reports' layouts
      x-needs: manager
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /runs/{run_id}:
    get:
      summary: A run's page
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
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /runs/{run_id}/plot.png:
    get:
      summary: A run's chromatograms, final or so far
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
            image/png: {}
        default: {$ref: '#/components/responses/Refusal'}
  /sequences:
    get:
      summary: The page of sequences
      x-needs: viewer
      security:
      - token: []
      - login: []
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /sequences/{sequence_id}:
    get:
      summary: A sequence's page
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
            text/html: {}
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
      required: [verdict, findings]
    BoxView:
      title: BoxView
      type: object
      properties:
        name: {type: string}
        url:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        store:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        route:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        contact_at:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        state:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        version:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        head: {type: integer, default: 0}
        backlog_entries: {type: integer, default: 0}
        backlog_runs:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        clock_ahead_s:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        trouble:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        announced_url:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        announced_state:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        notices:
          type: array
          items: {$ref: '#/components/schemas/Notice'}
        methods:
          type: array
          items: {$ref: '#/components/schemas/MethodInUse'}
        sent:
          type: array
          items: {$ref: '#/components/schemas/Sending'}
      required: [name, notices, methods, sent]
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
    Cursor:
      title: Cursor
      type: object
      properties:
        store: {type: string}
        counter: {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904, default: 0}
        hash: {type: string, default: ''}
      required: [store]
    Error:
      title: Error
      type: object
      properties:
        error: {type: string}
      required: [error]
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
        import_mark, injection, layout, log, method, notice, original, outcome, parcel, result, run,
        sample, seal, sequence, sequence_end, signature, tombstone]
    LayoutChange:
      title: LayoutChange
      type: object
      properties:
        name: {type: string}
        after: {type: integer}
        reason: {type: string, maxLength: 1000, pattern: \S}
        layout:
          anyOf:
          - {type: object}
          - {type: 'null'}
          default: null
        logo:
          anyOf:
          - {type: string, contentEncoding: base64}
          - {type: 'null'}
          default: null
        template: {type: string, maxLength: 200000, default: ''}
      required: [name, after, reason]
      additionalProperties: false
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
    MethodInUse:
      title: MethodInUse
      type: object
      properties:
        instrument: {type: string}
        name: {type: string}
        revision: {type: string}
        calibration:
          anyOf:
          - {type: string}
          - {type: 'null'}
      required: [instrument, name, revision, calibration]
    Notice:
      title: Notice
      type: object
      properties:
        at: {type: string}
        topic: {type: string}
        text: {type: string}
      required: [at, topic, text]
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
    Reply:
      title: Reply
      type: object
      properties:
        format: {type: integer}
        receipt: {$ref: '#/components/schemas/Receipt'}
        parcels:
          type: array
          items: {$ref: '#/components/schemas/Parcel'}
          default: []
        followed:
          type: array
          items: {type: string}
          default: []
      required: [format, receipt]
    Role:
      title: Role
      enum: [manager, operator, peer, viewer]
    RunState:
      title: RunState
      enum: [complete, damaged, interrupted, running, stopped]
    RunSummary:
      title: RunSummary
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
      required: [id, state]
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
    SavedLayout:
      title: SavedLayout
      type: object
      properties:
        name: {type: string}
        revision: {type: integer}
      required: [name, revision]
    SendBody:
      title: SendBody
      type: object
      properties:
        method:
          anyOf:
          - {type: object}
          - {type: 'null'}
          default: null
        calibration:
          anyOf:
          - {type: object}
          - {type: 'null'}
          default: null
        reason: {type: string, maxLength: 1000, pattern: \S}
        instrument:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        replace: {type: boolean, default: false}
      required: [reason]
      additionalProperties: false
    Sending:
      title: Sending
      type: object
      properties:
        name: {type: string}
        fate: {type: string}
        text: {type: string}
        kind: {type: string}
      required: [name, fate, text, kind]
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
