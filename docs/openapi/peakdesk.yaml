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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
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
  /api/v1/batch:
    get:
      summary: A batch's runs, as injected
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: runs
        in: query
        required: false
        schema: {type: string, maxLength: 18500}
      - name: sequence
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/BatchLine'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/batch/overlays:
    post:
      summary: Runs' signals, aligned or subtracted
      x-needs: viewer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/OverlayOrder'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/Overlaid'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/batch/results:
    post:
      summary: Calibrate and process runs
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/BatchOrder'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/BatchOutcome'}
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
  /api/v1/calibrations/{calibration_id}:
    get:
      summary: A calibration's standards
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: calibration_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Calibration'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/calibrations/{calibration_id}/revisions:
    post:
      summary: Save other points or fits
      x-needs: operator
      security:
      - token: []
      - login: []
      parameters:
      - name: calibration_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CurveSaving'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SavedCurves'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/calibrations/{calibration_id}/trials:
    post:
      summary: Fit a curve; nothing is stored
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: calibration_id
        in: path
        required: true
        schema: {type: string}
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CurveTrial'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/CurveView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/charges:
    get:
      summary: A mass from its charge series
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: peaks
        in: query
        required: true
        schema: {type: string, maxLength: 2000}
      - name: ion
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ChargeSeries'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/filters:
    post:
      summary: Save or remove a search
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SavedFilter'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/SavedFilter'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/formulas:
    get:
      summary: The formulas that an m/z can have
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: mz
        in: query
        required: true
        schema: {type: number}
      - name: ion
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: tolerance
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: elements
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: radicals
        in: query
        required: false
        schema: {type: boolean}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Compositions'}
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
  /api/v1/imports:
    post:
      summary: Import `files`; also takes `method`, `time_unit`, `decimal`, `encoding`, `date_order`
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          multipart/form-data: {}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/Outcome'}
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
  /api/v1/libraries/imports:
    post:
      summary: Add the spectra of `files` to `library`, all or none; also takes `reason` and `replace`
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          multipart/form-data: {}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Imported'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/libraries/overlays:
    post:
      summary: A library's spectra, compared
      x-needs: viewer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Overlay'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/Curve'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/libraries/removals:
    post:
      summary: Take spectra out of a library
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Removal'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LibraryLine'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/mass-libraries:
    post:
      summary: Keep the MSP `file` as a library, under its name without the ending
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          multipart/form-data: {}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StoredLibrary'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/masses:
    get:
      summary: A formula's masses and isotope pattern
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: formula
        in: query
        required: true
        schema: {type: string, maxLength: 2000}
      - name: ion
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MassReport'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/method-schema:
    get:
      summary: A JSON Schema of a method's settings
      x-needs: viewer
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
  /api/v1/methods:
    get:
      summary: The latest revision of each method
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
                items: {$ref: '#/components/schemas/MethodRevision'}
        default: {$ref: '#/components/responses/Refusal'}
    post:
      summary: Save a revision; 409 if overtaken
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/MethodSaving'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MethodView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/methods/{revision_id}:
    get:
      summary: A revision of a method
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: revision_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MethodView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/methods/read:
    post:
      summary: Check a method file; nothing is stored
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/toml: {}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MethodView'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/methods/trials:
    post:
      summary: Check settings; nothing is stored
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/MethodTrial'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MethodView'}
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
  /api/v1/password:
    post:
      summary: Change one's own password
      x-needs: viewer
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/NewPassword'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: object
                additionalProperties: {type: string}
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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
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
  /api/v1/runs/{run_id}/mass-hits:
    get:
      summary: The entries most like it
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: at
        in: query
        required: true
        schema: {type: string, maxLength: 2000}
      - name: background
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: precursor
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
      - name: library
        in: query
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: tolerance
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: reverse
        in: query
        required: false
        schema: {type: boolean}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/ShownMassHit'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/mass-spectrum:
    get:
      summary: The spectrum of a time or a range
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: at
        in: query
        required: true
        schema: {type: string, maxLength: 2000}
      - name: background
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: precursor
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ShownMassSpectrum'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/results:
    post:
      summary: Save a revision; 409 if overtaken or approved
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
            schema: {$ref: '#/components/schemas/Saving'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Review'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/review:
    get:
      summary: A result as its page shows it
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Review'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/channels:
    post:
      summary: Add an extracted channel to the result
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
            schema: {$ref: '#/components/schemas/NewChannel'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {type: string}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/entries:
    post:
      summary: Add a spectrum to a library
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
            schema: {$ref: '#/components/schemas/NewEntry'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LibraryLine'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/map:
    get:
      summary: Absorbance by time and wavelength, thinned
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: start_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
      - name: end_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
      - name: from_nm
        in: query
        required: false
        schema: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
      - name: to_nm
        in: query
        required: false
        schema: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
      - name: times
        in: query
        required: false
        schema: {type: integer, minimum: 2, maximum: 2000}
      - name: wavelengths
        in: query
        required: false
        schema: {type: integer, minimum: 2, maximum: 500}
      - name: levelled
        in: query
        required: false
        schema: {type: boolean}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Map'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/purity:
    get:
      summary: The purity of a channel's peaks
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: channel
        in: query
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/PeakPurity'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/purity-curve:
    get:
      summary: A peak's purity curve
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: channel
        in: query
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: peak
        in: query
        required: true
        schema: {type: integer, minimum: 0}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/PurityCurve'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/searches:
    post:
      summary: Search the libraries for a spectrum
      x-needs: viewer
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
            schema: {$ref: '#/components/schemas/SearchOrder'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Hits'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/trace:
    get:
      summary: Any channel of the spectra, thinned
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: channel
        in: query
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: start_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
      - name: end_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ExtractedTrace'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/spectra/views:
    post:
      summary: A spectrum, and others compared with it
      x-needs: viewer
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
            schema: {$ref: '#/components/schemas/ViewOrder'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/View'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/trace:
    get:
      summary: Part of a signal, thinned for display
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
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: start_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
          - {type: 'null'}
      - name: end_min
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
          - {type: 'null'}
      - name: points
        in: query
        required: false
        schema: {type: integer, minimum: 100, maximum: 50000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Thinned'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/runs/{run_id}/trials:
    post:
      summary: Try changes to a result; nothing is stored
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
            schema: {$ref: '#/components/schemas/Proposal'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Review'}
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
  /api/v1/signatures:
    post:
      summary: Sign results, all or none
      x-needs: operator
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Signing'}
      responses:
        '201':
          description: Done
          content:
            application/json:
              schema:
                type: array
                items: {$ref: '#/components/schemas/Signature'}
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
  /api/v1/trends:
    get:
      summary: A control chart for each instrument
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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: subject
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: figure
        in: query
        required: false
        schema:
          enum: [accuracy_pct, amount, area, height, noise, plates, resolution, rt_min, signal_to_noise,
            tailing]
      - name: type
        in: query
        required: false
        schema:
          anyOf:
          - enum: [blank, duplicate, qc, sample, spike, standard, suitability]
          - {type: 'null'}
      - name: level
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
      - name: basis
        in: query
        required: false
        schema: {type: integer, minimum: 5, maximum: 1000}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Trend'}
        default: {$ref: '#/components/responses/Refusal'}
  /api/v1/users:
    post:
      summary: Add, change or remove a user
      x-needs: manager
      security:
      - token: []
      - login: []
      requestBody:
        content:
          application/json:
            schema: {$ref: '#/components/schemas/UserChange'}
      responses:
        '200':
          description: Done
          content:
            application/json:
              schema:
                type: object
                additionalProperties: {type: string}
        default: {$ref: '#/components/responses/Refusal'}
  /audit:
    get:
      summary: The audit trail's page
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
      - name: run
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /batch:
    get:
      summary: A batch's page
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: runs
        in: query
        required: false
        schema: {type: string, maxLength: 18500}
      - name: sequence
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
      - name: view
        in: query
        required: false
        schema:
          enum: [compounds, overlay, peaks, process, samples]
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: figure
        in: query
        required: false
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: as_one
        in: query
        required: false
        schema: {type: boolean}
      - name: shared
        in: query
        required: false
        schema: {type: boolean}
      - name: method
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
      - name: calibration
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /batch/found:
    get:
      summary: To the batch of all runs that fit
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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      responses:
        '303': {description: Done}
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
  /calibrations:
    get:
      summary: The page of calibrations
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
  /calibrations/{calibration_id}:
    get:
      summary: A calibration's page
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: calibration_id
        in: path
        required: true
        schema: {type: string}
      - name: method
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /calibrations/{calibration_id}/calibration.toml:
    get:
      summary: A calibration as the file that goes beside its method's
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: calibration_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/toml: {}
        default: {$ref: '#/components/responses/Refusal'}
  /libraries:
    get:
      summary: The page of libraries of UV spectra
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: library
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
      - name: find
        in: query
        required: false
        schema: {type: string, maxLength: 200}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /libraries/export:
    get:
      summary: Spectra as JCAMP-DX, or a library's own file
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: library
        in: query
        required: true
        schema: {type: string, maxLength: 200, minLength: 1}
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
      - name: name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: format
        in: query
        required: false
        schema:
          enum: [jdx, json]
      responses:
        '200':
          description: Done
          content:
            application/octet-stream: {}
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
  /methods:
    get:
      summary: The page of methods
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
  /methods/{revision_id}:
    get:
      summary: A method's page; `new` begins one
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: revision_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /methods/{revision_id}/method.toml:
    get:
      summary: A method as a file
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: revision_id
        in: path
        required: true
        schema: {type: string}
      responses:
        '200':
          description: Done
          content:
            application/toml: {}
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
      - name: method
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
      - name: method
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
      - name: revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /runs/{run_id}/compare:
    get:
      summary: The page that compares two revisions
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: first
        in: query
        required: false
        schema: {type: integer, minimum: 1, maximum: 1000000000}
      - name: second
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /runs/{run_id}/mass-spectra:
    get:
      summary: The page of a run's mass spectra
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
  /runs/{run_id}/spectra:
    get:
      summary: The page of a run's diode-array spectra
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: series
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
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /runs/{run_id}/spectrum.msp:
    get:
      summary: That spectrum as a library's entry
      x-needs: viewer
      security:
      - token: []
      - login: []
      parameters:
      - name: run_id
        in: path
        required: true
        schema: {type: string}
      - name: at
        in: query
        required: true
        schema: {type: string, maxLength: 2000}
      - name: background
        in: query
        required: false
        schema: {type: string, maxLength: 2000}
      - name: series
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: precursor
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
      responses:
        '200':
          description: Done
          content:
            chemical/x-msp: {}
        default: {$ref: '#/components/responses/Refusal'}
  /sequences:
    get:
      summary: The page of sequences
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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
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
  /trends:
    get:
      summary: The page of control charts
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
      - name: compound
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: verdict
        in: query
        required: false
        schema:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
      - name: standing
        in: query
        required: false
        schema:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
      - name: calibration
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
      - name: subject
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
      - name: figure
        in: query
        required: false
        schema:
          enum: [accuracy_pct, amount, area, height, noise, plates, resolution, rt_min, signal_to_noise,
            tailing]
      - name: type
        in: query
        required: false
        schema:
          anyOf:
          - enum: [blank, duplicate, qc, sample, spike, standard, suitability]
          - {type: 'null'}
      - name: level
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1, maximum: 100}
          - {type: 'null'}
      - name: basis
        in: query
        required: false
        schema: {type: integer, minimum: 5, maximum: 1000}
      responses:
        '200':
          description: Done
          content:
            text/html: {}
        default: {$ref: '#/components/responses/Refusal'}
  /users:
    get:
      summary: The page of one's own account, and for a manager of all users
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
    AddPeak:
      title: AddPeak
      type: object
      properties:
        type:
          enum: [add_peak]
        start_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        end_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        start_level:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        end_level:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
      required: [type, start_min, end_min]
      additionalProperties: false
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
    BatchLine:
      title: BatchLine
      type: object
      properties:
        id: {type: string}
        title: {type: string}
      required: [id, title]
    BatchOrder:
      title: BatchOrder
      type: object
      properties:
        runs:
          type: array
          items: {$ref: '#/components/schemas/RunOrder'}
          maxItems: 500
          minItems: 1
        method: {type: string, maxLength: 36, minLength: 1}
        calibration:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
          default: null
        update:
          anyOf:
          - enum: [add, average, new, replace]
          - {type: 'null'}
          default: null
        sequence:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
          default: null
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [runs, method, reason]
      additionalProperties: false
    BatchOutcome:
      title: BatchOutcome
      type: object
      properties:
        results: {type: integer}
        calibration:
          anyOf:
          - {type: string}
          - {type: 'null'}
        notes:
          type: array
          items: {type: string}
      required: [results, calibration, notes]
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
    Calibration:
      title: Calibration
      type: object
      properties:
        format:
          enum: [1]
        revision: {type: integer, minimum: 1, maximum: 1000000000}
        parent:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        method: {type: string, maxLength: 200, minLength: 1}
        made_at: {type: string}
        actor: {type: string}
        reason: {type: string}
        software_version: {type: string}
        standards:
          type: array
          items: {$ref: '#/components/schemas/Standard'}
          maxItems: 500
        id: {type: string}
      required: [format, revision, method, made_at, actor, reason, software_version, standards, id]
      additionalProperties: false
    CalibrationLine:
      title: CalibrationLine
      type: object
      properties:
        id: {type: string}
        method: {type: string}
        revision: {type: integer}
        parent:
          anyOf:
          - {type: string}
          - {type: 'null'}
        standards: {type: integer}
        at: {type: string}
        actor: {type: string}
        reason: {type: string}
        place: {type: string}
        title: {type: string}
      required: [id, method, revision, parent, standards, at, actor, reason, place, title]
    ChannelResult:
      title: ChannelResult
      type: object
      properties:
        peaks:
          type: array
          items: {$ref: '#/components/schemas/Peak'}
        settings:
          anyOf:
          - {$ref: '#/components/schemas/SettingsUsed'}
          - {type: 'null'}
        notes:
          type: array
          items: {type: string}
          default: []
        edits:
          type: array
          items:
            anyOf:
            - {$ref: '#/components/schemas/AddPeak'}
            - {$ref: '#/components/schemas/MoveBaseline'}
            - {$ref: '#/components/schemas/DeletePeak'}
            - {$ref: '#/components/schemas/SplitPeak'}
            - {$ref: '#/components/schemas/JoinPeaks'}
            - {$ref: '#/components/schemas/MoveStart'}
            - {$ref: '#/components/schemas/MoveEnd'}
            - {$ref: '#/components/schemas/NamePeak'}
            discriminator:
              propertyName: type
              mapping: {add_peak: '#/components/schemas/AddPeak', move_baseline: '#/components/schemas/MoveBaseline',
                delete_peak: '#/components/schemas/DeletePeak', split_peak: '#/components/schemas/SplitPeak',
                join_peaks: '#/components/schemas/JoinPeaks', move_start: '#/components/schemas/MoveStart',
                move_end: '#/components/schemas/MoveEnd', name_peak: '#/components/schemas/NamePeak'}
          default: []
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
        blank:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
      required: [peaks, settings, name, unit, points, lost, gaps, clipped]
    ChargeSeries:
      title: ChargeSeries
      type: object
      properties:
        mass: {type: number}
        standard_deviation: {type: number}
        peaks:
          type: array
          items: {$ref: '#/components/schemas/ChargedPeak'}
        notes:
          type: array
          items: {type: string}
      required: [mass, standard_deviation, peaks, notes]
    ChargedPeak:
      title: ChargedPeak
      type: object
      properties:
        mz: {type: number}
        charge: {type: integer}
        mass: {type: number}
      required: [mz, charge, mass]
    Chart:
      title: Chart
      type: object
      properties:
        place: {type: string}
        unit: {type: string}
        points:
          type: array
          items: {$ref: '#/components/schemas/TrendPoint'}
          default: []
        limits:
          anyOf:
          - {$ref: '#/components/schemas/ControlLimits'}
          - {type: 'null'}
          default: null
        basis: {type: integer, default: 0}
        is_mixed: {type: boolean, default: false}
      required: [place, unit]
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
    Composition:
      title: Composition
      type: object
      properties:
        formula: {type: string}
        mz: {type: number}
        error_ppm: {type: number}
        error_mda: {type: number}
        rdbe:
          anyOf:
          - {type: number}
          - {type: 'null'}
      required: [formula, mz, error_ppm, error_mda, rdbe]
    Compositions:
      title: Compositions
      type: object
      properties:
        count: {type: integer}
        listed:
          type: array
          items: {$ref: '#/components/schemas/Composition'}
      required: [count, listed]
    ControlLimits:
      title: ControlLimits
      type: object
      properties:
        centre: {type: number}
        sigma: {type: number}
      required: [centre, sigma]
    Cursor:
      title: Cursor
      type: object
      properties:
        store: {type: string}
        counter: {type: integer, minimum: 0, exclusiveMaximum: 4611686018427387904, default: 0}
        hash: {type: string, default: ''}
      required: [store]
    Curve:
      title: Curve
      type: object
      properties:
        name: {type: string}
        unit: {type: string}
        operations:
          type: array
          items: {type: string}
        wavelength_nm:
          type: array
          items: {type: number}
        values:
          type: array
          items: {type: number}
        maxima_nm:
          type: array
          items: {type: number}
        minima_nm:
          type: array
          items: {type: number}
        cosine:
          anyOf:
          - {type: number}
          - {type: 'null'}
        correlation:
          anyOf:
          - {type: number}
          - {type: 'null'}
        note: {type: string}
      required: [name, unit, operations, wavelength_nm, values, maxima_nm, minima_nm, cosine, correlation,
        note]
    CurveReport:
      title: CurveReport
      type: object
      properties:
        name: {type: string}
        amount_title: {type: string}
        response_title: {type: string}
        points:
          type: array
          items: {$ref: '#/components/schemas/PointReport'}
        problem: {type: string}
        faults:
          type: array
          items: {type: string}
        notes:
          type: array
          items: {type: string}
          default: []
        model: {type: string, default: ''}
        equation: {type: string, default: ''}
        coefficients:
          type: array
          items: {type: number}
          default: []
        r:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        r_squared:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        r_squared_unweighted:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        r_uncentred:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        residual_sum:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        standard_error:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        response_rsd_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        response_factor_rsd_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        lod:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        loq:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
      required: [name, amount_title, response_title, points, problem, faults]
    CurveSaving:
      title: CurveSaving
      type: object
      properties:
        method: {type: string, maxLength: 36, minLength: 1}
        compound:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        points:
          type: array
          items: {$ref: '#/components/schemas/PointChoice'}
          maxItems: 5000
          default: []
        fits:
          type: object
          additionalProperties: {$ref: '#/components/schemas/FitChoice'}
          default: {}
        latest:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
          default: null
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [method, reason]
      additionalProperties: false
    CurveTrial:
      title: CurveTrial
      type: object
      properties:
        method: {type: string, maxLength: 36, minLength: 1}
        compound:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        points:
          type: array
          items: {$ref: '#/components/schemas/PointChoice'}
          maxItems: 5000
          default: []
        fits:
          type: object
          additionalProperties: {$ref: '#/components/schemas/FitChoice'}
          default: {}
      required: [method]
      additionalProperties: false
    CurveView:
      title: CurveView
      type: object
      properties:
        compounds:
          type: object
          additionalProperties: {type: boolean}
        report: {$ref: '#/components/schemas/CurveReport'}
        choice: {$ref: '#/components/schemas/FitChoice'}
        run_ids:
          type: array
          items:
            anyOf:
            - {type: string}
            - {type: 'null'}
        excluded:
          type: array
          items: {type: boolean}
        table: {$ref: '#/components/schemas/Titled'}
        lines:
          type: array
          items: {type: string}
        along:
          type: array
          items:
            type: array
            minItems: 4
            maxItems: 4
            prefixItems:
            - {type: number}
            - {type: number}
            - anyOf:
              - {type: number}
              - {type: 'null'}
            - anyOf:
              - {type: number}
              - {type: 'null'}
            items: false
        rivals:
          type: array
          items: {$ref: '#/components/schemas/RivalFit'}
      required: [compounds, report, choice, run_ids, excluded, table, lines, along, rivals]
    DeletePeak:
      title: DeletePeak
      type: object
      properties:
        type:
          enum: [delete_peak]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
      required: [type, at_min]
      additionalProperties: false
    Entry:
      title: Entry
      type: object
      properties:
        name: {type: string, maxLength: 200, minLength: 1}
        rt_min:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        comment: {type: string, maxLength: 2000, default: ''}
        source: {type: string, maxLength: 2000, default: ''}
        unit: {type: string, maxLength: 2000, default: ''}
        operations:
          type: array
          items: {type: string, maxLength: 2000}
          default: []
        wavelength_nm:
          type: array
          items: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxItems: 20000
          minItems: 2
        values:
          type: array
          items: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          maxItems: 20000
          minItems: 2
      required: [name, wavelength_nm, values]
      additionalProperties: false
    Error:
      title: Error
      type: object
      properties:
        error: {type: string}
      required: [error]
    ExtractedTrace:
      title: ExtractedTrace
      type: object
      properties:
        time_min:
          type: array
          items: {type: number}
        signal:
          type: array
          items: {type: number}
        is_whole: {type: boolean}
        unit: {type: string}
      required: [time_min, signal, is_whole, unit]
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
    FitChoice:
      title: FitChoice
      type: object
      properties:
        fit:
          enum: [average_response, cubic, exponential, inverse, linear, logarithmic, point_to_point,
            power, quadratic, quartic, quintic, spline]
          default: linear
        weight:
          enum: [1/x, 1/x^2, 1/y, 1/y^2, count, ln_x, ln_y, log_x, none, x, x^2]
          default: none
        origin:
          enum: [connect, force, ignore, include]
          default: ignore
      required: []
      additionalProperties: false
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
    Hits:
      title: Hits
      type: object
      properties:
        searched: {type: string}
        hits:
          type: array
          items: {$ref: '#/components/schemas/ShownHit'}
      required: [searched, hits]
    Imported:
      title: Imported
      type: object
      properties:
        library: {$ref: '#/components/schemas/LibraryLine'}
        spectra: {type: integer}
        notes:
          type: array
          items: {type: string}
      required: [library, spectra, notes]
    Introduction:
      title: Introduction
      type: object
      properties:
        program: {type: string, maxLength: 200}
        store: {type: string, pattern: '^[0-9a-f-]{36}\Z'}
        name: {type: string, maxLength: 200, minLength: 1}
        secret: {type: string, maxLength: 200}
      required: [program, store, name, secret]
    IsotopePeak:
      title: IsotopePeak
      type: object
      properties:
        mz: {type: number}
        intensity_pct: {type: number}
      required: [mz, intensity_pct]
    JoinPeaks:
      title: JoinPeaks
      type: object
      properties:
        type:
          enum: [join_peaks]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
      required: [type, at_min]
      additionalProperties: false
    Kind:
      title: Kind
      enum: [arming, branch, calibration, choice, chunk, damaged, dispatch, extension, filter, import,
        import_mark, injection, layout, library, log, mass_library, method, notice, original, outcome,
        parcel, result, run, sample, seal, sequence, sequence_end, signature, tombstone]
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
    LibraryLine:
      title: LibraryLine
      type: object
      properties:
        name: {type: string}
        revision: {type: integer}
        at: {type: string}
        actor: {type: string}
        reason: {type: string}
      required: [name, revision, at, actor, reason]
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
    Map:
      title: Map
      type: object
      properties:
        time_min:
          type: array
          items: {type: number}
        wavelength_nm:
          type: array
          items: {type: number}
        values:
          type: array
          items:
            type: array
            items: {type: number}
        lowest: {type: number}
        highest: {type: number}
        has_every_time: {type: boolean}
        has_every_wavelength: {type: boolean}
      required: [time_min, wavelength_nm, values, lowest, highest, has_every_time, has_every_wavelength]
    MassReport:
      title: MassReport
      type: object
      properties:
        formula: {type: string}
        monoisotopic_mass: {type: number}
        average_mass: {type: number}
        nominal_mass: {type: integer}
        ion: {type: string}
        charge: {type: integer}
        mz: {type: number}
        pattern:
          type: array
          items: {$ref: '#/components/schemas/IsotopePeak'}
      required: [formula, monoisotopic_mass, average_mass, nominal_mass, ion, charge, mz, pattern]
    Meaning:
      title: Meaning
      enum: [approved, reopened, reviewed]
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
    MethodRevision:
      title: MethodRevision
      type: object
      properties:
        id: {type: string}
        name: {type: string}
        number: {type: integer}
        is_latest: {type: boolean}
        place: {type: string}
        at: {type: string}
        actor: {type: string}
        reason: {type: string}
      required: [id, name, number, is_latest, place, at, actor, reason]
    MethodSaving:
      title: MethodSaving
      type: object
      properties:
        settings: {type: object}
        parent:
          anyOf:
          - {type: string, maxLength: 36, minLength: 1}
          - {type: 'null'}
          default: null
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [settings, reason]
      additionalProperties: false
    MethodTrial:
      title: MethodTrial
      type: object
      properties:
        settings: {type: object}
      required: [settings]
      additionalProperties: false
    MethodView:
      title: MethodView
      type: object
      properties:
        revision:
          anyOf:
          - {$ref: '#/components/schemas/MethodRevision'}
          - {type: 'null'}
        settings: {type: object}
        text: {type: string}
        warnings:
          type: array
          items: {type: string}
        calibrations:
          type: array
          items: {$ref: '#/components/schemas/CalibrationLine'}
        analytes:
          type: array
          items: {type: string}
        sample_values:
          type: array
          items: {type: string}
      required: [revision, settings, text, warnings, calibrations, analytes, sample_values]
    MoveBaseline:
      title: MoveBaseline
      type: object
      properties:
        type:
          enum: [move_baseline]
        start_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        end_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        start_level:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        end_level:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
      required: [type, start_min, end_min]
      additionalProperties: false
    MoveEnd:
      title: MoveEnd
      type: object
      properties:
        type:
          enum: [move_end]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        to_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
      required: [type, at_min, to_min]
      additionalProperties: false
    MoveStart:
      title: MoveStart
      type: object
      properties:
        type:
          enum: [move_start]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        to_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
      required: [type, at_min, to_min]
      additionalProperties: false
    NamePeak:
      title: NamePeak
      type: object
      properties:
        type:
          enum: [name_peak]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
        to: {type: string, maxLength: 200}
      required: [type, at_min, to]
      additionalProperties: false
    NewChannel:
      title: NewChannel
      type: object
      properties:
        channel: {type: string, maxLength: 200, minLength: 1}
        parent: {type: string, maxLength: 36, minLength: 1}
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [channel, parent, reason]
      additionalProperties: false
    NewEntry:
      title: NewEntry
      type: object
      properties:
        pick: {$ref: '#/components/schemas/Pick'}
        library: {type: string, maxLength: 200, minLength: 1}
        name: {type: string, maxLength: 200, minLength: 1}
        comment: {type: string, maxLength: 2000, default: ''}
        replace: {type: boolean, default: false}
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [pick, library, name, reason]
      additionalProperties: false
    NewPassword:
      title: NewPassword
      type: object
      properties:
        password: {type: string, maxLength: 1000, default: ''}
        new_password:
          anyOf:
          - {type: string, maxLength: 1000}
          - {type: 'null'}
          default: null
        repeated:
          anyOf:
          - {type: string, maxLength: 1000}
          - {type: 'null'}
          default: null
      required: []
      additionalProperties: false
    Notice:
      title: Notice
      type: object
      properties:
        at: {type: string}
        topic: {type: string}
        text: {type: string}
      required: [at, topic, text]
    Outcome:
      title: Outcome
      type: object
      properties:
        file: {type: string}
        status:
          enum: [failed, imported, skipped]
        run_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        sample:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        notes:
          type: array
          items: {type: string}
          default: []
        error:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
      required: [file, status]
    Overlaid:
      title: Overlaid
      type: object
      properties:
        run_id: {type: string}
        unit: {type: string, default: ''}
        trace:
          anyOf:
          - {$ref: '#/components/schemas/Thinned'}
          - {type: 'null'}
          default: null
        note: {type: string, default: ''}
      required: [run_id]
    Overlay:
      title: Overlay
      type: object
      properties:
        library: {type: string, maxLength: 200, minLength: 1}
        revision:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
          default: null
        names:
          type: array
          items: {type: string, maxLength: 200, minLength: 1}
          maxItems: 12
          minItems: 1
        treatment:
          $ref: '#/components/schemas/Treatment'
          default: {filter: none, range_nm: null, interpolate: false, reference: 0}
      required: [library, names]
      additionalProperties: false
    OverlayOrder:
      title: OverlayOrder
      type: object
      properties:
        runs:
          type: array
          items: {type: string, maxLength: 36, minLength: 1}
          maxItems: 24
          minItems: 1
        channel: {type: string, maxLength: 200, minLength: 1}
        align:
          anyOf:
          - enum: [shift, stretch]
          - {type: 'null'}
          default: null
        compound:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        scale: {type: boolean, default: false}
        subtract: {type: boolean, default: false}
        start_min:
          anyOf:
          - {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
          - {type: 'null'}
          default: null
        end_min:
          anyOf:
          - {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
          - {type: 'null'}
          default: null
      required: [runs, channel]
      additionalProperties: false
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
    PeakPurity:
      title: PeakPurity
      type: object
      properties:
        rt_min: {type: number}
        name: {type: string}
        outcome: {type: string}
        note: {type: string}
        ratio:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        total:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        three_point:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        three_point_note: {type: string, default: ''}
        maxima_nm:
          type: array
          items: {type: number}
          default: []
        in_result: {type: string, default: ''}
      required: [rt_min, name, outcome, note]
    Pick:
      title: Pick
      type: object
      properties:
        series:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        time_min: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
        channel: {type: string, maxLength: 200, minLength: 1}
        peak:
          anyOf:
          - {type: integer, minimum: 0}
          - {type: 'null'}
          default: null
        background:
          anyOf:
          - enum: [none, peak]
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          default: peak
      required: [time_min, channel]
      additionalProperties: false
    Point:
      title: Point
      type: object
      properties:
        name: {type: string, maxLength: 200, minLength: 1}
        channel: {type: string}
        signal_unit: {type: string}
        integration_digest: {type: string}
        amount: {type: number, minimum: 0, maximum: 1.0e+100}
        unit: {type: string, default: ''}
        area:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        height:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        rt_min:
          anyOf:
          - {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        qualifiers:
          type: object
          additionalProperties: {type: number, minimum: -1.0e+100, maximum: 1.0e+100}
          default: {}
        flags:
          type: array
          items: {type: string}
          default: []
        share:
          anyOf:
          - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        excluded: {type: string, default: ''}
      required: [name, channel, signal_unit, integration_digest, amount]
      additionalProperties: false
    PointChoice:
      title: PointChoice
      type: object
      properties:
        standard: {type: integer}
        compound: {type: string, maxLength: 200, minLength: 1}
        is_excluded: {type: boolean}
      required: [standard, compound, is_excluded]
      additionalProperties: false
    PointReport:
      title: PointReport
      type: object
      properties:
        standard: {type: integer}
        sample: {type: string}
        source: {type: string}
        level:
          anyOf:
          - {type: integer}
          - {type: 'null'}
        rt_min:
          anyOf:
          - {type: number}
          - {type: 'null'}
        amount:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        response:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        response_factor:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        residual:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        residual_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        found:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        accuracy_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        deviation_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        share:
          anyOf:
          - {type: number}
          - {type: 'null'}
        flags:
          type: array
          items: {type: string}
        left_out: {type: string}
      required: [standard, sample, source, level, rt_min, share, flags, left_out]
    Proposal:
      title: Proposal
      type: object
      properties:
        revision:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
          default: null
        method:
          anyOf:
          - {type: object}
          - {type: 'null'}
          default: null
        calibration:
          anyOf:
          - {type: string, maxLength: 36}
          - {type: 'null'}
          default: null
        edits:
          type: object
          additionalProperties:
            type: array
            items: {type: object}
          default: {}
        blanks:
          type: object
          additionalProperties: {type: string, maxLength: 36}
          default: {}
        details:
          type: object
          additionalProperties: {type: string}
          default: {}
      required: []
      additionalProperties: false
    PurityCurve:
      title: PurityCurve
      type: object
      properties:
        summary: {$ref: '#/components/schemas/PeakPurity'}
        time_min:
          type: array
          items: {type: number}
          default: []
        angle_deg:
          type: array
          items: {type: number}
          default: []
        threshold_deg:
          type: array
          items: {type: number}
          default: []
        peak_time_min:
          type: array
          items: {type: number}
          default: []
        heights:
          type: array
          items: {type: number}
          default: []
      required: [summary]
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
    Removal:
      title: Removal
      type: object
      properties:
        library: {type: string, maxLength: 200, minLength: 1}
        names:
          type: array
          items: {type: string, maxLength: 200, minLength: 1}
          maxItems: 100
          minItems: 1
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [library, names, reason]
      additionalProperties: false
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
    ResultSearch:
      title: ResultSearch
      type: object
      properties:
        text: {type: string, maxLength: 200, default: ''}
        box:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        state:
          anyOf:
          - {$ref: '#/components/schemas/RunState'}
          - {type: 'null'}
          default: null
        sequence:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        since:
          anyOf:
          - {type: string, format: date}
          - {type: 'null'}
          default: null
        until:
          anyOf:
          - {type: string, format: date}
          - {type: 'null'}
          default: null
        compound:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
        verdict:
          anyOf:
          - {$ref: '#/components/schemas/Verdict'}
          - {type: 'null'}
          default: null
        standing:
          anyOf:
          - enum: [approved, reviewed, unsigned]
          - {type: 'null'}
          default: null
        calibration:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          default: null
      required: []
    Review:
      title: Review
      type: object
      properties:
        run: {$ref: '#/components/schemas/RunSummary'}
        sample: {$ref: '#/components/schemas/Sample'}
        source: {type: string}
        revision: {type: integer}
        revisions:
          type: array
          items: {$ref: '#/components/schemas/Revision'}
        method: {type: object}
        method_revision:
          anyOf:
          - {$ref: '#/components/schemas/MethodRevision'}
          - {type: 'null'}
        calibration:
          anyOf:
          - {$ref: '#/components/schemas/CalibrationLine'}
          - {type: 'null'}
        analytes:
          type: array
          items: {type: string}
        sample_values:
          type: array
          items: {type: string}
        verdict:
          anyOf:
          - {type: string}
          - {type: 'null'}
        is_provisional: {type: boolean}
        cautions:
          type: array
          items: {type: string}
        consequences:
          type: array
          items: {type: string}
        channels:
          type: array
          items: {$ref: '#/components/schemas/ShownChannel'}
        tables:
          type: array
          items: {$ref: '#/components/schemas/Titled'}
        remarks:
          type: array
          items: {type: string}
        history:
          type: array
          items: {type: string}
        has_diode_array: {type: boolean}
        has_mass_spectra: {type: boolean}
      required: [run, sample, source, revision, revisions, method, method_revision, calibration, analytes,
        sample_values, verdict, is_provisional, cautions, consequences, channels, tables, remarks, history,
        has_diode_array, has_mass_spectra]
    Revision:
      title: Revision
      type: object
      properties:
        id: {type: string}
        number: {type: integer}
        sha256: {type: string}
        at: {type: string}
        actor: {type: string}
        reason: {type: string}
        signatures:
          type: array
          items: {$ref: '#/components/schemas/Signature'}
      required: [id, number, sha256, at, actor, reason, signatures]
    RivalFit:
      title: RivalFit
      type: object
      properties:
        choice: {$ref: '#/components/schemas/FitChoice'}
        problem: {type: string, default: ''}
        r_squared:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        mean_deviation_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        worst_deviation_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        faults:
          type: array
          items: {type: string}
          default: []
      required: [choice]
    Role:
      title: Role
      enum: [manager, operator, peer, viewer]
    RunOrder:
      title: RunOrder
      type: object
      properties:
        id: {type: string, maxLength: 36, minLength: 1}
        parent: {type: string, maxLength: 36, minLength: 1}
        details:
          type: object
          additionalProperties: {type: string}
          default: {}
      required: [id, parent]
      additionalProperties: false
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
    SavedCurves:
      title: SavedCurves
      type: object
      properties:
        method: {type: string}
        calibration: {type: string}
      required: [method, calibration]
    SavedFilter:
      title: SavedFilter
      type: object
      properties:
        format: {type: integer, default: 1}
        name: {type: string, maxLength: 60, pattern: \S}
        search:
          anyOf:
          - {$ref: '#/components/schemas/ResultSearch'}
          - {type: 'null'}
          default: null
      required: [name]
      additionalProperties: false
    SavedLayout:
      title: SavedLayout
      type: object
      properties:
        name: {type: string}
        revision: {type: integer}
      required: [name, revision]
    Saving:
      title: Saving
      type: object
      properties:
        revision:
          anyOf:
          - {type: integer, minimum: 1, maximum: 1000000000}
          - {type: 'null'}
          default: null
        method:
          anyOf:
          - {type: object}
          - {type: 'null'}
          default: null
        calibration:
          anyOf:
          - {type: string, maxLength: 36}
          - {type: 'null'}
          default: null
        edits:
          type: object
          additionalProperties:
            type: array
            items: {type: object}
          default: {}
        blanks:
          type: object
          additionalProperties: {type: string, maxLength: 36}
          default: {}
        details:
          type: object
          additionalProperties: {type: string}
          default: {}
        parent: {type: string, maxLength: 36, minLength: 1}
        reason: {type: string, maxLength: 1000, pattern: \S}
      required: [parent, reason]
      additionalProperties: false
    SearchOrder:
      title: SearchOrder
      type: object
      properties:
        filter:
          enum: [first_derivative, none, second_derivative, smooth]
          default: none
        range_nm:
          anyOf:
          - type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
            - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
            items: false
          - {type: 'null'}
          default: null
        pick: {$ref: '#/components/schemas/Pick'}
        library:
          anyOf:
          - {type: string, maxLength: 200, minLength: 1}
          - {type: 'null'}
          default: null
        index:
          enum: [correlation, cosine]
          default: cosine
        threshold: {type: number, minimum: -1, maximum: 1, default: 0.9}
        window_min:
          anyOf:
          - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
          - {type: 'null'}
          default: null
        maxima_nm:
          type: array
          items: {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
          maxItems: 3
          default: []
        name_part: {type: string, maxLength: 200, default: ''}
      required: [pick]
      additionalProperties: false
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
    SettingsUsed:
      title: SettingsUsed
      type: object
      properties:
        detector: {type: string}
        width_s: {type: number}
        threshold: {type: number}
        min_area: {type: number}
        min_height: {type: number}
        automatic:
          type: array
          items: {type: string}
        apex_threshold:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        liftoff_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        touchdown_pct:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        follow_width:
          anyOf:
          - {type: boolean}
          - {type: 'null'}
          default: null
        noise_threshold:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
        area_threshold:
          anyOf:
          - {type: number}
          - {type: 'null'}
          default: null
      required: [detector, width_s, threshold, min_area, min_height, automatic]
    ShownChannel:
      title: ShownChannel
      type: object
      properties:
        result: {$ref: '#/components/schemas/ChannelResult'}
        names:
          type: array
          items: {type: string}
        amounts:
          type: array
          items: {type: string}
        flags:
          type: array
          items:
            type: array
            items: {type: string}
        remarks:
          type: array
          items: {type: string}
      required: [result, names, amounts, flags, remarks]
    ShownHit:
      title: ShownHit
      type: object
      properties:
        similarity: {type: number}
        library: {type: string}
        entry: {$ref: '#/components/schemas/Entry'}
      required: [similarity, library, entry]
    ShownMassHit:
      title: ShownMassHit
      type: object
      properties:
        name: {type: string}
        score: {type: number}
        reverse_score: {type: number}
        matched_peaks: {type: integer}
        formula: {type: string}
        cas: {type: string}
        precursor_mz:
          anyOf:
          - {type: number}
          - {type: 'null'}
        mz:
          type: array
          items: {type: number}
        intensity:
          type: array
          items: {type: number}
      required: [name, score, reverse_score, matched_peaks, formula, cas, precursor_mz, mz, intensity]
    ShownMassSpectrum:
      title: ShownMassSpectrum
      type: object
      properties:
        description: {type: string}
        start_min: {type: number}
        end_min: {type: number}
        scans: {type: integer}
        background_scans: {type: integer}
        precursor_mz:
          anyOf:
          - {type: number}
          - {type: 'null'}
        is_profile: {type: boolean}
        is_resolved: {type: boolean}
        mz:
          type: array
          items: {type: number}
        intensity:
          type: array
          items: {type: number}
      required: [description, start_min, end_min, scans, background_scans, precursor_mz, is_profile,
        is_resolved, mz, intensity]
    Signature:
      title: Signature
      type: object
      properties:
        format: {type: integer, default: 1}
        result_id: {type: string}
        result_sha256: {type: string}
        sample_revision:
          anyOf:
          - {type: string}
          - {type: 'null'}
        meaning: {type: string}
        signer: {type: string}
        role: {type: string}
        at: {type: string}
        comment: {type: string, default: ''}
      required: [result_id, result_sha256, sample_revision, meaning, signer, role, at]
    Signing:
      title: Signing
      type: object
      properties:
        results:
          type: object
          propertyNames: {maxLength: 36, minLength: 1}
          additionalProperties: {type: string, maxLength: 36, minLength: 1}
          maxProperties: 500
          minProperties: 1
        meaning: {$ref: '#/components/schemas/Meaning'}
        password: {type: string}
        comment: {type: string, maxLength: 1000, default: ''}
      required: [results, meaning, password]
      additionalProperties: false
    SplitPeak:
      title: SplitPeak
      type: object
      properties:
        type:
          enum: [split_peak]
        at_min: {type: number, minimum: -1000000000.0, maximum: 1000000000.0}
      required: [type, at_min]
      additionalProperties: false
    Standard:
      title: Standard
      type: object
      properties:
        sample: {type: string}
        run_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        result_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        file:
          anyOf:
          - {type: string}
          - {type: 'null'}
          default: null
        sha256: {type: string}
        level:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          default: null
        factor: {type: number, exclusiveMinimum: 0, maximum: 1.0e+100, default: 1.0}
        injection_volume_ul:
          anyOf:
          - {type: number, minimum: 1.0e-30, maximum: 1.0e+30}
          - {type: 'null'}
          default: null
        stated_volume: {type: string, default: ''}
        points:
          type: array
          items: {$ref: '#/components/schemas/Point'}
          maxItems: 600
      required: [sample, sha256, points]
      additionalProperties: false
    StoredLibrary:
      title: StoredLibrary
      type: object
      properties:
        format: {type: integer, default: 1}
        name: {type: string}
        revision: {type: integer}
        entries: {type: integer}
        sha256: {type: string}
      required: [name, revision, entries, sha256]
    Thinned:
      title: Thinned
      type: object
      properties:
        time_min:
          type: array
          items: {type: number}
        signal:
          type: array
          items: {type: number}
        is_whole: {type: boolean}
      required: [time_min, signal, is_whole]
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
    Titled:
      title: Titled
      type: object
      properties:
        title: {type: string}
        columns:
          type: array
          items: {type: string}
        rows:
          type: array
          items:
            type: array
            items: {type: string}
        numeric:
          type: array
          items: {type: integer}
      required: [title, columns, rows, numeric]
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
    Treatment:
      title: Treatment
      type: object
      properties:
        filter:
          enum: [first_derivative, none, second_derivative, smooth]
          default: none
        range_nm:
          anyOf:
          - type: array
            minItems: 2
            maxItems: 2
            prefixItems:
            - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
            - {type: number, exclusiveMinimum: 0, maximum: 1.0e+100}
            items: false
          - {type: 'null'}
          default: null
        interpolate: {type: boolean, default: false}
        reference: {type: integer, minimum: 0, default: 0}
      required: []
      additionalProperties: false
    Trend:
      title: Trend
      type: object
      properties:
        subjects:
          type: array
          items: {type: string}
        subject:
          anyOf:
          - {type: string}
          - {type: 'null'}
        charts:
          type: array
          items: {$ref: '#/components/schemas/Chart'}
        notes:
          type: array
          items: {type: string}
      required: [subjects, subject, charts, notes]
    TrendPoint:
      title: TrendPoint
      type: object
      properties:
        run_id: {type: string}
        sample: {type: string}
        at: {type: string}
        value: {type: number}
        flags:
          type: array
          items: {type: string}
        rules:
          type: array
          items: {type: string}
          default: []
      required: [run_id, sample, at, value, flags]
    UserChange:
      title: UserChange
      type: object
      properties:
        password: {type: string, maxLength: 1000, default: ''}
        new_password:
          anyOf:
          - {type: string, maxLength: 1000}
          - {type: 'null'}
          default: null
        repeated:
          anyOf:
          - {type: string, maxLength: 1000}
          - {type: 'null'}
          default: null
        action:
          enum: [add, change, remove]
        name: {type: string, maxLength: 1000}
        role:
          anyOf:
          - enum: [manager, operator, viewer]
          - {type: 'null'}
          default: null
      required: [action, name]
      additionalProperties: false
    Verdict:
      title: Verdict
      enum: [fail, pass, review]
    View:
      title: View
      type: object
      properties:
        cursor: {$ref: '#/components/schemas/Entry'}
        compound: {type: string}
        notes:
          type: array
          items: {type: string}
        curves:
          type: array
          items: {$ref: '#/components/schemas/Curve'}
      required: [cursor, compound, notes, curves]
    ViewOrder:
      title: ViewOrder
      type: object
      properties:
        pick: {$ref: '#/components/schemas/Pick'}
        kept:
          type: array
          items: {$ref: '#/components/schemas/Entry'}
          maxItems: 12
          default: []
        treatment:
          $ref: '#/components/schemas/Treatment'
          default: {filter: none, range_nm: null, interpolate: false, reference: 0}
      required: [pick]
      additionalProperties: false
