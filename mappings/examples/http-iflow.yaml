# Hands each completed dossier to an SAP Integration Suite iFlow with an HTTPS sender.
version: 1

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  iflow:
    type: http
    url: https://tenant.it-cpi.example/http/onboarding
    csrf: true # if the sender adapter is "CSRF Protected"
    auth: # from the service key
      type: client-credentials
      tokenUrl: https://tenant.authentication.example/oauth/token
      clientId: ${IFLOW_CLIENT_ID}
      clientSecret: ${IFLOW_CLIENT_SECRET}

dossier:
  requires: [company_registration]

routes:
  - name: onboarding
    on: [dossier.completed, dossier.reopened]
    target: iflow
    headers:
      SAP_ApplicationID: $encodeUrlComponent(dossier.id) # searchable in the message monitor
    fields:
      dossier: dossier.id
      status: dossier.status
      documents:
        each: dossier.documents
        fields:
          id: item.id
          type: item.type
          company: item.fields.company_name

tests:
  - name: a complete dossier goes out with its documents
    events:
      - payload:
          event: file.validated
          timestamp: 2026-03-01T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1
            document_type: company_registration
            extracted_fields: { company_name: Larkspur Tools Ltd }
    expect:
      writes:
        - route: onboarding
          options: { headers: { SAP_ApplicationID: DOS-1 } }
          fields:
            dossier: DOS-1
            status: complete
            documents: [{ id: fil_1, type: company_registration, company: Larkspur Tools Ltd }]
