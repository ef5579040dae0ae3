//! Names of commands, applications and result codes, in tables that are sorted by code.

/// "Update-Location".
pub fn command_name(code: u32) -> Option<&'static str> {
    find(COMMANDS, code).map(|[name, ..]| name)
}

/// "ULR" or "ULA".
pub fn command_abbreviation(code: u32, request: bool) -> Option<&'static str> {
    find(COMMANDS, code).map(|[_, asks, answers]| if request { asks } else { answers })
}

/// The interface's short name: "S6a/S6d".
pub fn application_name(id: u32) -> Option<&'static str> {
    find(APPLICATIONS, id)
}

/// "TOO_BUSY". Experimental codes are read as 3GPP's, apart from Cisco's 5198.
pub fn result_name(code: u32, experimental: bool) -> Option<&'static str> {
    find(if experimental { EXPERIMENTAL_RESULTS } else { RESULTS }, code)
}

pub fn vendor_name(id: u32) -> Option<&'static str> {
    find(VENDORS, id)
}

fn find<T: Copy>(table: &[(u32, T)], code: u32) -> Option<T> {
    table.binary_search_by_key(&code, |row| row.0).ok().map(|index| table[index].1)
}

pub(super) const COMMANDS: &[(u32, [&str; 3])] = &[
    (257, ["Capabilities-Exchange", "CER", "CEA"]),
    (258, ["Re-Auth", "RAR", "RAA"]),
    (260, ["AA-Mobile-Node", "AMR", "AMA"]),
    (262, ["Home-Agent-MIP", "HAR", "HAA"]),
    (265, ["AA", "AAR", "AAA"]),
    (268, ["Diameter-EAP", "DER", "DEA"]),
    (271, ["Accounting", "ACR", "ACA"]),
    (272, ["Credit-Control", "CCR", "CCA"]),
    (274, ["Abort-Session", "ASR", "ASA"]),
    (275, ["Session-Termination", "STR", "STA"]),
    (280, ["Device-Watchdog", "DWR", "DWA"]),
    (282, ["Disconnect-Peer", "DPR", "DPA"]),
    (283, ["User-Authorization", "UAR", "UAA"]),
    (284, ["Server-Assignment", "SAR", "SAA"]),
    (285, ["Location-Info", "LIR", "LIA"]),
    (286, ["Multimedia-Auth", "MAR", "MAA"]),
    (287, ["Registration-Termination", "RTR", "RTA"]),
    (288, ["Push-Profile", "PPR", "PPA"]),
    (300, ["User-Authorization", "UAR", "UAA"]),
    (301, ["Server-Assignment", "SAR", "SAA"]),
    (302, ["Location-Info", "LIR", "LIA"]),
    (303, ["Multimedia-Auth", "MAR", "MAA"]),
    (304, ["Registration-Termination", "RTR", "RTA"]),
    (305, ["Push-Profile", "PPR", "PPA"]),
    (306, ["User-Data", "UDR", "UDA"]),
    (307, ["Profile-Update", "PUR", "PUA"]),
    (308, ["Subscribe-Notifications", "SNR", "SNA"]),
    (309, ["Push-Notification", "PNR", "PNA"]),
    (310, ["Bootstrapping-Info", "BIR", "BIA"]),
    (311, ["Message-Process", "MPR", "MPA"]),
    (312, ["GBAPush-Info", "GPR", "GPA"]),
    (314, ["Policy-Data", "PDR", "PDA"]),
    (315, ["Policy-Install", "PIR", "PIA"]),
    (316, ["Update-Location", "ULR", "ULA"]),
    (317, ["Cancel-Location", "CLR", "CLA"]),
    (318, ["Authentication-Information", "AIR", "AIA"]),
    (319, ["Insert-Subscriber-Data", "IDR", "IDA"]),
    (320, ["Delete-Subscriber-Data", "DSR", "DSA"]),
    (321, ["Purge-UE", "PUR", "PUA"]),
    (322, ["Reset", "RSR", "RSA"]),
    (323, ["Notify", "NOR", "NOA"]),
    (324, ["ME-Identity-Check", "ECR", "ECA"]),
    (325, ["MIP6", "MIR", "MIA"]),
    (326, ["QoS-Authorization", "QAR", "QAA"]),
    (327, ["QoS-Install", "QIR", "QIA"]),
    (328, ["Capabilities-Update", "CUR", "CUA"]),
    (329, ["IKEv2-SK", "IKESKR", "IKESKA"]),
    (330, ["NAT-Control", "NCR", "NCA"]),
    (8388620, ["Provide-Location", "PLR", "PLA"]),
    (8388621, ["Location-Report", "LRR", "LRA"]),
    (8388622, ["LCS-Routing-Info", "RIR", "RIA"]),
    (8388635, ["Spending-Limit", "SLR", "SLA"]),
    (8388636, ["Spending-Status-Notification", "SNR", "SNA"]),
    (8388637, ["TDF-Session", "TSR", "TSA"]),
    (8388638, ["Update-VCSG-Location", "UVR", "UVA"]),
    (8388639, ["Device-Action", "DAR", "DAA"]),
    (8388640, ["Device-Notification", "DNR", "DNA"]),
    (8388641, ["Subscriber-Information", "SIR", "SIA"]),
    (8388642, ["Cancel-VCSG-Location", "CVR", "CVA"]),
    (8388643, ["Device-Trigger", "DTR", "DTA"]),
    (8388644, ["Delivery-Report", "DRR", "DRA"]),
    (8388645, ["MO-Forward-Short-Message", "OFR", "OFA"]),
    (8388646, ["MT-Forward-Short-Message", "TFR", "TFA"]),
    (8388647, ["Send-Routing-Info-for-SM", "SRR", "SRA"]),
    (8388648, ["Alert-Service-Centre", "ALR", "ALA"]),
    (8388649, ["Report-SM-Delivery-Status", "RDR", "RDA"]),
    (8388718, ["Configuration-Information", "CIR", "CIA"]),
    (8388719, ["Reporting-Information", "RIR", "RIA"]),
    (8388726, ["NIDD-Information", "NIR", "NIA"]),
    (8388732, ["Connection-Management", "CMR", "CMA"]),
    (8388733, ["MO-Data", "ODR", "ODA"]),
    (8388734, ["MT-Data", "TDR", "TDA"]),
];

pub(super) const APPLICATIONS: &[(u32, &str)] = &[
    (0, "Base"),
    (1, "NASREQ"),
    (2, "Mobile IPv4"),
    (3, "Accounting"),
    (4, "Gy/Ro"),
    (5, "EAP"),
    (6, "SIP"),
    (7, "Mobile IPv6 IKE"),
    (8, "Mobile IPv6 Auth"),
    (9, "QoS"),
    (10, "Capabilities Update"),
    (11, "IKE SK"),
    (12, "NAT Control"),
    (13, "ERP"),
    (16777216, "Cx"),
    (16777217, "Sh"),
    (16777218, "Re"),
    (16777219, "Wx"),
    (16777220, "Zn"),
    (16777221, "Zh"),
    (16777222, "Gq"),
    (16777223, "Gmb"),
    (16777224, "Gx Rel-6"),
    (16777225, "Gx over Gy"),
    (16777226, "MM10"),
    (16777229, "Rx Rel-6"),
    (16777230, "Pr"),
    (16777231, "e4"),
    (16777236, "Rx"),
    (16777238, "Gx"),
    (16777250, "STa"),
    (16777251, "S6a/S6d"),
    (16777252, "S13"),
    (16777255, "SLg"),
    (16777264, "SWm"),
    (16777265, "SWx"),
    (16777266, "Gxx"),
    (16777267, "S9"),
    (16777268, "Zpn"),
    (16777272, "S6b"),
    (16777291, "SLh"),
    (16777292, "SGmb"),
    (16777302, "Sy"),
    (16777303, "Sd"),
    (16777308, "S7a"),
    (16777309, "Tsp"),
    (16777310, "S6m"),
    (16777311, "T4"),
    (16777312, "S6c"),
    (16777313, "SGd"),
    (16777318, "S15"),
    (16777319, "S9a"),
    (16777335, "MB2-C"),
    (16777336, "PC4a"),
    (16777342, "Np"),
    (16777345, "S6t"),
    (16777346, "T6a/T6b"),
    (16777348, "Nt"),
    (16777349, "St"),
    (4294967295, "Relay"),
];

pub(super) const RESULTS: &[(u32, &str)] = &[
    (1001, "MULTI_ROUND_AUTH"),
    (2001, "SUCCESS"),
    (2002, "LIMITED_SUCCESS"),
    (2003, "FIRST_REGISTRATION"),
    (2004, "SUBSEQUENT_REGISTRATION"),
    (2005, "UNREGISTERED_SERVICE"),
    (2006, "SUCCESS_SERVER_NAME_NOT_STORED"),
    (2007, "SERVER_SELECTION"),
    (2008, "SUCCESS_AUTH_SENT_SERVER_NOT_STORED"),
    (2009, "SUCCESS_RELOCATE_HA"),
    (3001, "COMMAND_UNSUPPORTED"),
    (3002, "UNABLE_TO_DELIVER"),
    (3003, "REALM_NOT_SERVED"),
    (3004, "TOO_BUSY"),
    (3005, "LOOP_DETECTED"),
    (3006, "REDIRECT_INDICATION"),
    (3007, "APPLICATION_UNSUPPORTED"),
    (3008, "INVALID_HDR_BITS"),
    (3009, "INVALID_AVP_BITS"),
    (3010, "UNKNOWN_PEER"),
    (3011, "REALM_REDIRECT_INDICATION"),
    (4001, "AUTHENTICATION_REJECTED"),
    (4002, "OUT_OF_SPACE"),
    (4003, "ELECTION_LOST"),
    (4005, "ERROR_MIP_REPLY_FAILURE"),
    (4006, "ERROR_HA_NOT_AVAILABLE"),
    (4007, "ERROR_BAD_KEY"),
    (4008, "ERROR_MIP_FILTER_NOT_SUPPORTED"),
    (4010, "END_USER_SERVICE_DENIED"),
    (4011, "CREDIT_CONTROL_NOT_APPLICABLE"),
    (4012, "CREDIT_LIMIT_REACHED"),
    (4013, "USER_NAME_REQUIRED"),
    (5001, "AVP_UNSUPPORTED"),
    (5002, "UNKNOWN_SESSION_ID"),
    (5003, "AUTHORIZATION_REJECTED"),
    (5004, "INVALID_AVP_VALUE"),
    (5005, "MISSING_AVP"),
    (5006, "RESOURCES_EXCEEDED"),
    (5007, "CONTRADICTING_AVPS"),
    (5008, "AVP_NOT_ALLOWED"),
    (5009, "AVP_OCCURS_TOO_MANY_TIMES"),
    (5010, "NO_COMMON_APPLICATION"),
    (5011, "UNSUPPORTED_VERSION"),
    (5012, "UNABLE_TO_COMPLY"),
    (5013, "INVALID_BIT_IN_HEADER"),
    (5014, "INVALID_AVP_LENGTH"),
    (5015, "INVALID_MESSAGE_LENGTH"),
    (5016, "INVALID_AVP_BIT_COMBO"),
    (5017, "NO_COMMON_SECURITY"),
    (5030, "USER_UNKNOWN"),
    (5031, "RATING_FAILED"),
    (5032, "ERROR_USER_UNKNOWN"),
    (5033, "ERROR_IDENTITIES_DONT_MATCH"),
    (5034, "ERROR_IDENTITY_NOT_REGISTERED"),
    (5035, "ERROR_ROAMING_NOT_ALLOWED"),
    (5036, "ERROR_IDENTITY_ALREADY_REGISTERED"),
    (5037, "ERROR_AUTH_SCHEME_NOT_SUPPORTED"),
    (5038, "ERROR_IN_ASSIGNMENT_TYPE"),
    (5039, "ERROR_TOO_MUCH_DATA"),
    (5040, "ERROR_NOT_SUPPORTED_USER_DATA"),
];

pub(super) const EXPERIMENTAL_RESULTS: &[(u32, &str)] = &[
    (2001, "FIRST_REGISTRATION"),
    (2002, "SUBSEQUENT_REGISTRATION"),
    (2003, "UNREGISTERED_SERVICE"),
    (2004, "SUCCESS_SERVER_NAME_NOT_STORED"),
    (4100, "USER_DATA_NOT_AVAILABLE"),
    (4101, "PRIOR_UPDATE_IN_PROGRESS"),
    (4141, "PCC_BEARER_EVENT"),
    (4142, "BEARER_EVENT"),
    (4143, "AN_GW_FAILED"),
    (4144, "PENDING_TRANSACTION"),
    (4145, "UE_STATUS_SUSPEND"),
    (4181, "AUTHENTICATION_DATA_UNAVAILABLE"),
    (4182, "ERROR_CAMEL_SUBSCRIPTION_PRESENT"),
    (4201, "ERROR_ABSENT_USER"),
    (4221, "ERROR_UNREACHABLE_USER"),
    (4222, "ERROR_SUSPENDED_USER"),
    (4223, "ERROR_DETACHED_USER"),
    (4224, "ERROR_POSITIONING_DENIED"),
    (4225, "ERROR_POSITIONING_FAILED"),
    (4241, "ERROR_NO_AVAILABLE_POLICY_COUNTERS"),
    (4261, "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED"),
    (5001, "ERROR_USER_UNKNOWN"),
    (5002, "ERROR_IDENTITIES_DONT_MATCH"),
    (5003, "ERROR_IDENTITY_NOT_REGISTERED"),
    (5004, "ERROR_ROAMING_NOT_ALLOWED"),
    (5005, "ERROR_IDENTITY_ALREADY_REGISTERED"),
    (5006, "ERROR_AUTH_SCHEME_NOT_SUPPORTED"),
    (5007, "ERROR_IN_ASSIGNMENT_TYPE"),
    (5008, "ERROR_TOO_MUCH_DATA"),
    (5009, "ERROR_NOT_SUPPORTED_USER_DATA"),
    (5011, "ERROR_FEATURE_UNSUPPORTED"),
    (5012, "ERROR_SERVING_NODE_FEATURE_UNSUPPORTED"),
    (5041, "ERROR_USER_NO_WLAN_SUBSCRIPTION"),
    (5042, "ERROR_W-APN_UNUSED_BY_USER"),
    (5061, "INVALID_SERVICE_INFORMATION"),
    (5062, "FILTER_RESTRICTIONS"),
    (5063, "REQUESTED_SERVICE_NOT_AUTHORIZED"),
    (5064, "DUPLICATED_AF_SESSION"),
    (5065, "IP-CAN_SESSION_NOT_AVAILABLE"),
    (5066, "UNAUTHORIZED_NON_EMERGENCY_SESSION"),
    (5067, "UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY"),
    (5068, "TEMPORARY_NETWORK_FAILURE"),
    (5100, "ERROR_USER_DATA_NOT_RECOGNIZED"),
    (5101, "ERROR_OPERATION_NOT_ALLOWED"),
    (5102, "ERROR_USER_DATA_CANNOT_BE_READ"),
    (5103, "ERROR_USER_DATA_CANNOT_BE_MODIFIED"),
    (5104, "ERROR_USER_DATA_CANNOT_BE_NOTIFIED"),
    (5105, "ERROR_TRANSPARENT_DATA_OUT_OF_SYNC"),
    (5106, "ERROR_SUBS_DATA_ABSENT"),
    (5107, "ERROR_NO_SUBSCRIPTION_TO_DATA"),
    (5108, "ERROR_DSAI_NOT_AVAILABLE"),
    (5140, "ERROR_INITIAL_PARAMETERS"),
    (5141, "ERROR_TRIGGER_EVENT"),
    (5142, "PCC_RULE_EVENT"),
    (5143, "ERROR_BEARER_NOT_AUTHORIZED"),
    (5144, "ERROR_TRAFFIC_MAPPING_INFO_REJECTED"),
    (5145, "QOS_RULE_EVENT"),
    (5147, "ERROR_CONFLICTING_REQUEST"),
    (5148, "ADC_RULE_EVENT"),
    (5149, "ERROR_NBIFOM_NOT_AUTHORIZED"),
    (5198, "OVERLOAD_RETRY_NOT_ALLOWED_TO_ANY"),
    (5420, "ERROR_UNKNOWN_EPS_SUBSCRIPTION"),
    (5421, "ERROR_RAT_NOT_ALLOWED"),
    (5422, "ERROR_EQUIPMENT_UNKNOWN"),
    (5423, "ERROR_UNKNOWN_SERVING_NODE"),
    (5450, "ERROR_USER_NO_NON_3GPP_SUBSCRIPTION"),
    (5451, "ERROR_USER_NO_APN_SUBSCRIPTION"),
    (5452, "ERROR_RAT_TYPE_NOT_ALLOWED"),
    (5453, "ERROR_LATE_OVERLAPPING_REQUEST"),
    (5454, "ERROR_TIMED_OUT_REQUEST"),
    (5490, "ERROR_UNAUTHORIZED_REQUESTING_NETWORK"),
    (5570, "ERROR_UNKNOWN_POLICY_COUNTERS"),
];

pub(super) const VENDORS: &[(u32, &str)] = &[
    (9, "Cisco"),
    (94, "Nokia"),
    (111, "Oracle"),
    (193, "Ericsson"),
    (637, "Alcatel-Lucent"),
    (2011, "Huawei"),
    (2636, "Juniper"),
    (5535, "3GPP2"),
    (5771, "Cisco"),
    (8164, "Starent"),
    (10415, "3GPP"),
    (12645, "Vodafone"),
    (13019, "ETSI"),
    (28458, "Nokia Siemens Networks"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_are_sorted_for_binary_search() {
        assert!(COMMANDS.is_sorted_by(|a, b| a.0 < b.0));
        for table in [APPLICATIONS, RESULTS, EXPERIMENTAL_RESULTS, VENDORS] {
            assert!(table.is_sorted_by(|a, b| a.0 < b.0));
        }
    }

    #[test]
    fn names_commands_applications_and_results() {
        assert_eq!(command_name(316), Some("Update-Location"));
        assert_eq!(command_abbreviation(316, true), Some("ULR"));
        assert_eq!(command_abbreviation(272, false), Some("CCA"));
        assert_eq!(command_name(1), None);
        assert_eq!(application_name(16777238), Some("Gx"));
        assert_eq!(result_name(3004, false), Some("TOO_BUSY"));
        assert_eq!(result_name(5001, false), Some("AVP_UNSUPPORTED"));
        assert_eq!(result_name(5001, true), Some("ERROR_USER_UNKNOWN"));
    }
}
