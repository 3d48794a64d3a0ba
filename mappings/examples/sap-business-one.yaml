# Keeps one Business One supplier per dossier, frozen until the dossier is complete.
version: 1

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  b1:
    type: sap-b1
    url: ${B1_URL}/b1s/v2
    companyDb: ${B1_COMPANY}
    auth: { type: basic, username: '${B1_USER}', password: '${B1_PASSWORD}' }

dossier:
  requires: [company_registration, bank_statement]

routes:
  - name: supplier
    on: document.validated
    when: document.type = "company_registration"
    target: b1
    object: BusinessPartners
    key:
      CardCode: { from: dossier.id, maxLength: 15 }
    fields:
      CardType: { value: cSupplier }
      CardName: { from: fields.company_name, required: true, maxLength: 100 }
      FederalTaxID: fields.vat_number
      Valid: dossier.status = "complete"
      Frozen: dossier.status != "complete"
      BPAddresses:
        each: fields.address
        fields:
          AddressName: { value: Registered office }
          AddressType: { value: bo_BillTo }
          Street: item.street
          ZipCode: item.postal_code
          City: item.city
          Country: item.country

  - name: release
    on: [dossier.completed, dossier.reopened]
    target: b1
    object: BusinessPartners
    mode: update
    key:
      CardCode: { from: dossier.id, maxLength: 15 }
    fields:
      Valid: dossier.status = "complete"
      Frozen: dossier.status != "complete"

tests:
  - name: a supplier is frozen at first, and released by its last document
    events:
      - payload:
          event: file.validated
          timestamp: 2026-03-02T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1001
            document_type: company_registration
            extracted_fields:
              company_name: Larkspur Tools Ltd
              address: { street: 4 Mill Lane, postal_code: LS1 4AP, city: Leeds, country: GB }
      - payload:
          event: file.validated
          timestamp: 2026-03-02T09:05:00Z
          data: { file_id: fil_2, dossier_id: DOS-1001, document_type: bank_statement }
    expect:
      writes:
        - route: supplier
          key: { CardCode: DOS-1001 }
          fields: { CardName: Larkspur Tools Ltd, Frozen: true }
        - route: release
          fields: { Valid: true, Frozen: false }
