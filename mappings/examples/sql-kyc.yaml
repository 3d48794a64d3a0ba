# yaml-language-server: $schema=../mapping.schema.json
# Onboards a company into two SQL tables; sql-tables.sql creates them.
version: 1
locale: en-GB
timezone: Europe/London

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  db:
    type: sql
    url: ${DB_URL}

dossier:
  requires:
    - company_registration
    - bank_statement
    - type: trust_deed
      when: '"trust" in dossier.documents.fields.legal_form'

rules:
  - name: the IBAN is valid
    when: document.type = "bank_statement"
    assert: $isIban(fields.iban)
    else: rejected

expiry:
  - when: document.type = "bank_statement"
    expiresAt: $addDays(fields.document_date, 90)

routes:
  - name: documents
    on: [document.validated, document.rejected, document.review, document.expired]
    target: db
    object: kyc_documents
    key: { id: document.id }
    fields:
      dossier_id: dossier.id
      type: document.type
      status: document.status
      reasons: $join(document.reasons, "; ")
      expires_on: { from: document.expiresAt, type: date }

  - name: dossiers
    on: dossier.updated
    target: db
    object: kyc_dossiers
    key: { id: dossier.id }
    fields:
      status: dossier.status
      missing: $join(dossier.missing, ", ")

tests:
  - name: a registration and a statement complete the dossier
    events:
      - &registration
        payload:
          event: file.validated
          timestamp: 2026-03-02T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1001
            document_type: company_registration
            extracted_fields: { legal_form: limited }
      - &statement
        payload:
          event: file.validated
          timestamp: 2026-03-02T09:05:00Z
          data:
            file_id: fil_2
            dossier_id: DOS-1001
            document_type: bank_statement
            extracted_fields: { document_date: 01/02/2026, iban: GB82 WEST 1234 5698 7654 32 }
    expect:
      writes:
        - { route: documents, key: { id: fil_1 }, without: [expires_on] }
        - { route: dossiers, fields: { status: open, missing: bank_statement } }
        - { route: documents, key: { id: fil_2 }, fields: { expires_on: 2026-05-02 } }
        - { route: dossiers, fields: { status: complete } }

  - name: the dossier reopens when the statement is 90 days old
    events:
      - *registration
      - *statement
      - at: 2026-05-02
    expect:
      documents: { fil_2: expired }
      dossiers: { DOS-1001: { status: open, missing: [bank_statement] } }

  - name: a trust also needs its deed
    events:
      - *statement
      - payload:
          event: file.validated
          data:
            file_id: fil_3
            dossier_id: DOS-1001
            document_type: company_registration
            extracted_fields: { legal_form: trust }
    expect:
      dossiers: { DOS-1001: { status: open, missing: [trust_deed] } }
