# Keeps one S/4HANA business partner per dossier, from its company registration.
version: 1
locale: de-DE

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  erp:
    type: sap-odata
    url: ${SAP_URL}/sap/opu/odata/sap/API_BUSINESS_PARTNER
    client: '100'
    auth: { type: basic, username: '${SAP_USER}', password: '${SAP_PASSWORD}' }

routes:
  - name: partner
    on: document.validated
    when: document.type = "company_registration"
    target: erp
    object: A_BusinessPartner
    # SAP assigns the partner number, so the dossier's id finds the partner again.
    key: { BusinessPartnerIDByExtSystem: dossier.id }
    fields:
      BusinessPartnerCategory: { value: '2' } # an organisation
      OrganizationBPName1: { from: fields.company_name, required: true }
      SearchTerm1: { from: $uppercase(fields.company_name), truncate: true }
      OrganizationFoundationDate: { from: fields.registration_date, type: date }
      to_BusinessPartnerAddress:
        each: fields.address
        fields:
          StreetName: item.street
          PostalCode: item.postal_code
          CityName: item.city
          Country: item.country
      to_BusinessPartnerTax:
        each: fields.vat_number
        fields:
          BPTaxType: { value: DE0 }
          BPTaxNumber: item

tests:
  - name: a company registration becomes a partner with its address
    events:
      - payload:
          event: file.validated
          timestamp: 2026-03-02T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1001
            document_type: company_registration
            extracted_fields:
              company_name: Rittersporn Werkzeugbau GmbH
              registration_date: '2011-05-24'
              vat_number: DE000000001
              address: { street: Am Mühlgraben 4, postal_code: '01067', city: Dresden, country: DE }
    expect:
      writes:
        - route: partner
          key: { BusinessPartnerIDByExtSystem: DOS-1001 }
          fields:
            OrganizationBPName1: Rittersporn Werkzeugbau GmbH
            OrganizationFoundationDate: '2011-05-24'
            to_BusinessPartnerAddress:
              - { StreetName: Am Mühlgraben 4, PostalCode: '01067', CityName: Dresden, Country: DE }
            to_BusinessPartnerTax: [{ BPTaxType: DE0, BPTaxNumber: DE000000001 }]
