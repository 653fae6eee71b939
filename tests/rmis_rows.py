"""Made-up RMIS records, for tests. Each takes the fields that differ from an ordinary one."""

import csv
import io


def release(**fields):
    return {
        "record_code": "T",
        "format_version": "4.1",
        "submission_date": "20100115",
        "reporting_agency": "USFWS",
        "tag_code_or_release_id": "050101",
        "species": "1",
        "run": "3",
        "brood_year": "2000",
        "first_release_date": "20010515",
        "last_release_date": "20010517",
        "release_location_code": "3F42001  290159 R",
        "hatchery_location_code": "3F42001  290159 H",
        "avg_weight": "4.75",
        "cwt_1st_mark": "5000",
        "cwt_1st_mark_count": "50000",
        "cwt_2nd_mark": "",
        "cwt_2nd_mark_count": "",
        "non_cwt_1st_mark": "0000",
        "non_cwt_1st_mark_count": "150000",
        "non_cwt_2nd_mark_count": "",
        "tag_loss_rate": "0.02",
        "comments": "",
    } | fields


def recovery(recovery_id, **fields):
    return {
        "record_code": "R",
        "format_version": "4.1",
        "submission_date": "20100115",
        "reporting_agency": "WDFW",
        "recovery_id": str(recovery_id),
        "species": "1",
        "run_year": "2003",
        "recovery_date": "20030714",
        "period_type": "6",
        "period": "29",
        "fishery": "10",
        "recovery_location_code": "3M32102     X2",
        "recorded_mark": "5000",
        "sex": "F",
        "length": "700",
        "tag_status": "1",
        "tag_code": "050101",
        "catch_sample_id": "00417",
        "sample_type": "1",
        "estimated_number": "2.5",
    } | fields


def catch_sample(**fields):
    return {
        "record_code": "S",
        "format_version": "4.1",
        "submission_date": "20100115",
        "reporting_agency": "WDFW",
        "catch_sample_id": "00417",
        "species": "1",
        "catch_year": "2003",
        "period_type": "6",
        "period": "29",
        "fishery": "10",
        "catch_location_code": "3M32102",
        "sample_type": "1",
        "number_caught": "1000",
        "number_sampled": "420",
        "number_estimated": "2.5",
    } | fields


def as_csv(rows, *, without=(), renamed=None, **dialect):
    names = [name for name in rows[0] if name not in without]
    text = io.StringIO()
    writer = csv.writer(text, **{"lineterminator": "\n", **dialect})
    writer.writerow((renamed or {}).get(name, name) for name in names)
    writer.writerows([row.get(name, "") for name in names] for row in rows)
    return text.getvalue()
